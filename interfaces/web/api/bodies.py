"""What every request's body has in common."""

from typing import Any

from pydantic import BaseModel, ConfigDict, field_validator


class Body(BaseModel):
    """An unknown field is refused, so that a misspelt one is not passed over."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    @field_validator("*")
    @classmethod
    def _storable(cls, value: Any) -> Any:
        for text in (*value, *value.values()) if isinstance(value, dict) else (value,):
            if isinstance(text, str) and ("\0" in text or text.encode(errors="ignore").decode() != text):
                raise ValueError("has a character that is not text")
        return value
