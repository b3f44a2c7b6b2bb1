"""DiscourseConnect. Paifang is the `provider` for one forum, and another can be its `source`."""
