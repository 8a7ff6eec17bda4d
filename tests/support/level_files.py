"""Synthetic files of digital levels, written from the layouts of GSI and M5."""


class Gsi:
    def __init__(self, width=16, unit="8", unit_m=1e-5):
        self.rows, self.width, self.unit, self.unit_m = [], width, unit, unit_m

    def block(self, point, **words):
        text = f"11{len(self.rows) + 1:04}+{point:0>{self.width}} "
        for index, metres in words.items():
            text += f"{index[1:]:.<5}{self.unit}{round(metres / self.unit_m):+0{self.width + 1}} "
        self.rows.append("*" * (self.width == 16) + text)

    def method(self, number):
        code = f"?{number:.>7}".rjust(self.width, "0")
        self.rows.append("*" * (self.width == 16) + f"41{len(self.rows) + 1:04}+{code} ")

    def start(self, point, method="BF", height_m=100.0):
        self.method({"BF": 1, "BFFB": 2, "aBF": 3, "aBFFB": 4}[method])
        self.block(point, w83=height_m)
        self.length_m = 0

    def sight(self, side, turn, point, staff_m, distance_m):
        index = {("B", 1): "w331", ("F", 1): "w332", ("B", 2): "w335", ("F", 2): "w336"}[side, turn]
        self.block(point, w32=distance_m, **{index: staff_m})

    def result(self, point, height_m, distance_m):
        self.length_m += distance_m
        self.block(point, w573=0, w574=self.length_m, w83=height_m)

    def end(self, point):
        pass

    def text(self):
        return "".join(row + "\r\n" for row in self.rows)


class Dini:
    def __init__(self, german=False):
        self.rows, self.number = [], 0
        self.types = {"B": "Lr", "F": "Lv", "HD": "E"} if german else {"B": "Rb", "F": "Rf", "HD": "HD"}

    def record(self, kind, information, *values):
        blocks = [f"{v[0]:<2} {v[1]:14.5f} m   " if v else " " * 22 for v in (*values, None, None, None)[:3]]
        self.rows.append(
            f"For M5|Adr {len(self.rows) + 1:5}|{kind:<3} {information:<27}|{'|'.join(blocks)}| "
        )

    def say(self, text):
        self.record("TO", f"{text:<23}{self.number:4}")

    def point(self, point, *values, code="", kind="KD1"):
        self.record(kind, f"{point:>8}{code:<5} 10:15:303{self.number:4}", *values)

    def start(self, point, method="BF", height_m=100.0):
        self.number += 1
        self.say(f"Start-Line {method:>10}")
        self.point(point, None, None, ("Z", height_m))

    def sight(self, side, turn, point, staff_m, distance_m, code=""):
        self.point(point, (self.types[side], staff_m), (self.types["HD"], distance_m), code=code)

    def result(self, point, height_m, distance_m):
        self.point(point, None, None, ("Z", height_m))

    def end(self, point):
        self.point(point, ("Sh", 0.1), ("dz", 0.002), ("Z", 55.0))
        self.point(point, ("Db", 1.0), ("Df", 1.0), ("Z", 55.0), kind="KD2")
        self.say("End-Line")

    text = Gsi.text


def set_up(file, back, fore, height_m, dh_m, order="BF", back_m=20.0, fore_m=20.0):
    """Level one set-up from ``height_m``, and return the new height. Two readings of a side differ a little."""
    for index, side in enumerate(order):
        turn = order[: index + 1].count(side)
        if side == "B":
            file.sight(
                side, turn, back, 1.5 + dh_m / 2 + (0.0002 * turn - 0.0003) * (len(order) == 4), back_m
            )
        else:
            file.sight(side, turn, fore, 1.5 - dh_m / 2, fore_m)
    file.result(fore, height_m + dh_m, back_m + fore_m)
    return height_m + dh_m


def level(file, points, differences_m, method="BF", **sights):
    """Level a whole line through the points."""
    points, height_m = points.split(), 100.0
    file.start(points[0], method)
    for index, dh_m in enumerate(differences_m):
        order = method.removeprefix("a")
        if method.startswith("a") and index % 2:
            order = order.translate(str.maketrans("BF", "FB"))
        height_m = set_up(file, points[index], points[index + 1], height_m, dh_m, order, **sights)
    file.end(points[-1])
    return file


def walk(file, points, heights_m, start_m=None, method="BF", **sights):
    """Level through points of known heights. A turning point's comes with it, as in ``1000@12.4``."""
    names = [point.partition("@")[0] for point in points.split()]
    levels = [float(point.partition("@")[2] or heights_m[point]) for point in points.split()]
    height_m = levels[0] if start_m is None else start_m
    file.start(names[0], method, height_m)
    for k in range(len(names) - 1):
        height_m = set_up(file, names[k], names[k + 1], height_m, levels[k + 1] - levels[k], method, **sights)
    file.end(names[-1])
    return file


def rec500(file):
    """A DiNi's records in the other layout."""
    rows = []
    for number, row in enumerate(file.rows, 1):
        _, _, information, *values, _ = row.split("|")
        pairs = "".join(f" {value[:2]} {value[2:17].strip():>11}" for value in values)
        rows.append(f"{number:7} {information[4:]}{pairs}\r\n")
    return "".join(rows)


def translev(*runs):
    """Each run is its start and end as (number, name), its date as YYMMDD, and the differences of its set-ups."""
    rows = [
        "P L00000   SYNTHETIC",
        "I 243 000001   200 F 396 00001           396 00002           CM 1.68 C S 1 2",
    ]
    for start, end, day, differences_m in runs:
        rows.append(f"B ABC ABC {start[0]:04} {start[1]:<26} 16.0 0 2 1033 {day} 1 1.68 0.5 1.5 O")
        for number, dh_m in enumerate(differences_m, 1):
            rows.append(
                f"S{number:3} {1.5 + dh_m / 2:.5f}  3 0.03 40.00 {1.5 - dh_m / 2:.5f}  4 0.06 40.00  16.6  16.1"
            )
        count = len(differences_m)
        rows.append(
            f"E {end[0]:04} {end[1]:<26} 20.0 0 2 1241 {count:3}   0.0 "
            f"{80.0 * count:6.1f} {sum(differences_m):10.5f}  17.9  17.7   1"
        )
    return "\r\n".join(rows) + "\r\n"
