from tests.standards.conftest import user_standards  # noqa: F401
