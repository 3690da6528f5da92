"""The site file's JSON Schema, for editors. `python -m cloud_radar_ros.site.json_schema` prints it."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from cloud_radar_ros.site.schema import MAY_BE_EMPTY, MAY_BE_EMPTY_LISTS, VERSION, SiteFile
from cloud_radar_ros.ti.boards import BOARDS

_TEXT = ["string", "number", "boolean"]  # the loader reads `name: 2` as text, but an editor sees a number


class _ForEditors(GenerateJsonSchema):
    """Draft 7, which every YAML editor knows, without the titles that only repeat a key."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tuple_schema(self, schema: core_schema.TupleSchema) -> JsonSchemaValue:
        result = super().tuple_schema(schema)
        if "prefixItems" in result:
            result["items"] = result.pop("prefixItems")
        return result

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        return {"oneOf": super().tagged_union_schema(schema)["oneOf"]}  # `discriminator` is OpenAPI's


def site_schema() -> dict[str, Any]:
    """Keys, types and ranges. Rules that join several keys or read other files stay with the loader."""
    schema = SiteFile.model_json_schema(ref_template="#/definitions/{model}", schema_generator=_ForEditors)
    models, keys = schema.pop("$defs"), schema["properties"]
    keys["version"]["const"] = VERSION
    for section in MAY_BE_EMPTY:
        keys[section] = {"anyOf": [{"$ref": keys[section]["$ref"]}, {"type": "null"}]}
    for section in MAY_BE_EMPTY_LISTS:
        keys[section]["type"] = ["array", "null"]
    for model in ("SensorEntry", "ServerEntry", "ZoneEntry"):
        models[model]["properties"]["name"]["type"] = _TEXT
    models["ServerEntry"]["type"] = ["object", *_TEXT]  # a bare name
    models["SensorEntry"]["properties"]["board"]["examples"] = list(BOARDS)  # no enum: other spellings load too
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        **schema,
        "title": "cloud_radar_ros site file",
        "definitions": models,
    }


if __name__ == "__main__":
    print(json.dumps(site_schema(), indent=2))
