"""What `inspect` finds: `kind`, `warnings`, and keys that depend on the kind."""

from typing import Any

Facts = dict[str, Any]
