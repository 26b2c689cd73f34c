"""An RMC75E with one position-force axis in mm and kN. As on the real one, any move clears a halt."""

import math
import struct
from collections import deque

from drivers.modbus_link import swap_words
from sim.emulators.plant import Plant
from sim.emulators.wire import ModbusEmulator, Refusal

INFO, STATUS, COMMANDS, VARIABLES = 3584, 4096, (12800, 1024), 28672
FOLLOWING_ERROR, COMMAND_ERROR = 1, 1 << 11
WATCHDOG = 0.5  # s; stands for the user program that a lab installs
FORCE_SPEED = 2.0  # mm/s


class RmcEmulator(ModbusEmulator):
    functions = (3, 4, 16)

    def __init__(self, plant: Plant) -> None:
        super().__init__(plant, {0: ("stroke", 1.0), 1: ("load", 1e-3)})
        self.commands: deque[tuple[float, ...]] = deque(maxlen=100_000)
        self.watchdog = True
        self.halted = self.acknowledge = False
        self.errors = 0
        self._force: tuple[float, float, float, float] | None = None  # from, to, since, and for how long
        self._beat = math.inf
        plant.controllers.append(self._cycle)

    def inject(self, kind: str, duration: float) -> None:
        super().inject(kind, duration)
        if kind == "halt" and duration:
            self.errors |= FOLLOWING_ERROR
            self._halt()

    def _halt(self) -> None:
        self.halted, self._force = True, None
        self.plant.frame.hold()

    def _cycle(self, now: float) -> None:
        if self.watchdog and now > self._beat + WATCHDOG:
            self._beat = math.inf
            self._halt()
        if self._force:
            start, end, since, duration = self._force
            wanted = start + (end - start) * min(1.0, (now - since) / duration)
            error = wanted - self.plant.signals(self.wiring, [1])[0, 0]
            speed = max(-FORCE_SPEED, min(FORCE_SPEED, 0.15 * error))
            self.plant.frame.move(self.plant.frame.setpoint + speed, abs(speed))

    def _axis(self) -> bytes:
        frame = self.plant.frame
        position, force = self.plant.signals(self.wiring, [0, 1])[:, 0]
        resting = frame.setpoint == frame.target
        bits = (
            8,
            13,
            26,
            *((0, 6, 9) if resting else (1, 11)),
            *[15] * self.halted,
            *[16] * bool(self._force),
            *[31] * self.acknowledge,
        )
        values = {
            8: position,
            23: force,
            35: frame.setpoint - position,
            53: frame.setpoint,
            56: frame.target,
            57: frame.speed,
        }
        values |= {61: self._force[1]} if self._force else {}
        return struct.pack(
            ">2I60f", sum(1 << bit for bit in bits), self.errors, *(values.get(e, 0.0) for e in range(2, 62))
        )

    def read(self, address: int, count: int) -> bytes:
        areas = {
            INFO: struct.pack(">14fIf", 1, 1, 3, 0, 0, 0, 64, *[0] * 7, 75_000_001, 3 * 256 + 70),
            STATUS: b"",
        }
        for start, data in (areas | dict.fromkeys((*COMMANDS, VARIABLES), bytes(40))).items():
            size = len(data) // 2 or 124
            if start <= address and address + count <= start + size:
                return swap_words(data or self._axis())[2 * (address - start) :][: 2 * count]
        raise Refusal(2)

    def write(self, address: int, data: bytes) -> None:
        if VARIABLES <= address < VARIABLES + 512:
            self._beat = self.plant.now()
        elif address in COMMANDS and len(data) % 4 == 0 and len(data) <= 40:
            number, *parameters = struct.unpack(">10f", swap_words(data).ljust(40, b"\0"))
            self.acknowledge = number >= 256
            self.commands.append((self.plant.now(), number % 256, *parameters[:2]))
            self._obey(number % 256, parameters)
        else:
            raise Refusal(2)

    def _obey(self, number: float, parameters: list[float]) -> None:
        frame, now = self.plant.frame, self.plant.now()
        if number in (4, 5, 19, 20) and not self.has("halt"):
            self.errors, self.halted = 0, False
        if number in (1, 2, 3):
            self._halt()
        elif number in (0, 4) or self.halted:
            return
        elif number in (5, 6):
            self._force = None
            frame.hold()
        elif number == 20 and all(map(math.isfinite, parameters)) and min(parameters[1:4]) > 0:
            self._force = None
            frame.move(parameters[0], parameters[1])
        elif number == 19:
            force = self.plant.signals(self.wiring, [1])[0, 0]
            self._force = (force, force, now, 1.0)
        elif number == 42 and self._force and parameters[1] > 0:
            start, end, since, duration = self._force
            self._force = (
                start + (end - start) * min(1.0, (now - since) / duration),
                parameters[0],
                now,
                parameters[1],
            )
        else:
            self.errors |= COMMAND_ERROR
            self._halt()
