"""Packetized energy management, with requests both to start and to stop."""

from loadweave.protocols.pem.controller import PemController
from loadweave.protocols.pem.protocol import Pem

__all__ = ["Pem", "PemController"]
