#!/usr/bin/env bash
# Starts $CHROMIUM without its address bar's pop-ups, which are half of the work of a new window.
# Only one --disable-features counts, so they are added to Playwright's.
exec "$CHROMIUM" "${@/#--disable-features=/--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,}"
