"""The dashboard and the REST API."""

from starlette.convertors import StringConvertor, register_url_convertor

# Stands for %2F in a path while it is routed.
SLASH = "\uffff"


class _Name(StringConvertor):
    """`{site:name}` takes a name that has a slash in it, written as %2F."""

    def convert(self, value: str) -> str:
        return value.replace(SLASH, "/")


register_url_convertor("name", _Name())
