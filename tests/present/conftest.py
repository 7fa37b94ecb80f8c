from support.pages import browser, visit

__all__ = ["browser", "visit"]
