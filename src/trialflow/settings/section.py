"""The base of every heading in `study.yaml`."""

from typing import Any

from pydantic import model_validator

from trialflow.documents import Strict


class Section(Strict):
    @model_validator(mode="before")
    @classmethod
    def _blank_means_default(cls, content: Any) -> Any:
        # Commenting out every line under a heading leaves the heading with no value.
        if isinstance(content, dict):
            return {key: value for key, value in content.items() if value is not None or key not in cls.model_fields}
        return content
