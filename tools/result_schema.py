"""Prints python/quantail/results/schema.json, the JSON Schema of a stored result."""

import json
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from quantail.results import RESULT_SCHEMA, Document


class Untitled(GenerateJsonSchema):
    """A title would only repeat its key."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


head = {"$schema": Untitled.schema_dialect, "title": f"A quantail result, schema {RESULT_SCHEMA}"}
print(json.dumps(head | TypeAdapter(Document).json_schema(schema_generator=Untitled), indent=1))
