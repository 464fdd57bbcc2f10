"""Keeps one request waiting, as a slow network would."""


class HeldRequest:
    """Playwright's `times=1` will not do: it ends interception at once, which can strand the held request."""

    def __init__(self, page, pattern):
        self._page, self._routes = page, []
        page.route(pattern, self._arrive)

    def _arrive(self, route):
        self._routes.append(route)
        if len(self._routes) > 1:
            route.continue_()

    def release(self):
        while not self._routes:
            self._page.wait_for_timeout(20)
        self._routes[0].continue_()
