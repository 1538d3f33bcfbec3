"""Sends decisions and selections to other programs. docs/live.md has the messages."""

from nasion.live.outputs.base import Message, Output, Outputs
from nasion.live.outputs.keys import KeyOutput, parse_keys
from nasion.live.outputs.lsl import LslOutput
from nasion.live.outputs.osc import OscOutput
from nasion.live.outputs.websocket import WebSocketOutput

__all__ = ["KeyOutput", "LslOutput", "Message", "OscOutput", "Output", "Outputs", "WebSocketOutput", "parse_keys"]
