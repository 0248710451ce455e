"""A query through our station, link and driver, to a responder in another process on loopback."""

import multiprocessing
import socket
import threading
from multiprocessing.connection import Connection

import pyvisa

from benchmarks.measuring import Ratio, paired_times
from daq.bench.file import parse_bench
from daq.bench.station import Station
from daq.clock import RealClock


def _answer(peer: socket.socket) -> None:
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    while command := peer.recv(4096):
        peer.sendall(b"Isotech,microK 70,1,1\n" if b"IDN" in command else b"4.8286100000E-001\n")


def _respond(parent: Connection) -> None:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        parent.send(listener.getsockname()[1])
        while True:
            threading.Thread(target=_answer, args=(listener.accept()[0],), daemon=True).start()


def measure() -> list[Ratio]:
    ours, theirs = multiprocessing.Pipe()
    responder = multiprocessing.Process(target=_respond, args=(theirs,), daemon=True)
    responder.start()
    address = f"TCPIP::127.0.0.1::{ours.recv()}::SOCKET"
    tables = {
        "instruments": {"bridge": {"driver": "microk", "address": address}},
        "roles": {"sprt": {"instrument": "bridge", "input": "1"}},
    }
    station = Station(parse_bench(tables, "benchmark"), ["bridge"], RealClock())
    bare = pyvisa.ResourceManager("@py").open_resource(address, read_termination="\n")
    try:
        times = paired_times(
            lambda: station.read("sprt"),
            lambda: float(bare.query("MEAS:RAT1:REF204? 125,1")),
            rounds=25,
            calls=400,
        )
    finally:
        station.close()
        bare.close()
        responder.kill()
    work = "A query through the link and a driver"
    return [Ratio(work, times[0] * 1e6, times[1] * 1e6, "µs", "bare pyvisa-py", 1.3)]
