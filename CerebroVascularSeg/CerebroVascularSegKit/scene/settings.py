"""A panel's settings. They live in its module's parameter node, so they are saved with a scene."""

import json
from collections.abc import Callable
from typing import Any

from .volumes import Node

_FORMAT = "1"


class Settings:
    """Plain values as JSON text, and nodes as references. What was never set has its default."""

    def __init__(self, parameter_node: Callable[[], Node]) -> None:
        self.parameter_node = parameter_node

    def value(self, key: str, default: Any) -> Any:
        """A stored value."""
        text = self.parameter_node().GetParameter(key)
        return json.loads(text) if text else default

    def set_value(self, key: str, value: Any) -> None:
        """Store a value."""
        self._versioned().SetParameter(key, json.dumps(value))

    def node(self, role: str) -> Node | None:
        """A chosen node."""
        return self.parameter_node().GetNodeReference(role)

    def set_node(self, role: str, node: Node | None) -> None:
        """Choose a node."""
        self._versioned().SetNodeReferenceID(role, node and node.GetID())

    def _versioned(self) -> Node:
        node = self.parameter_node()
        node.SetParameter("format_version", _FORMAT)
        return node
