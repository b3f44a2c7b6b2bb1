"""A Django project with django-oauth-toolkit and nothing else."""
