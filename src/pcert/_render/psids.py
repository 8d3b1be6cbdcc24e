"""The common PSIDs (ITS-AIDs): a short name that can be typed, and what each is for."""

from functools import lru_cache

PSIDS = {
    32: ("BSM", "vehicle-to-vehicle safety"),
    33: (None, "limited-sensor vehicle safety"),
    34: (None, "tracked vehicle safety"),
    35: (None, "security management"),
    36: ("CAM", "cooperative awareness"),
    37: ("DENM", "hazard notification"),
    38: ("MBR", "misbehavior reporting"),
    39: ("PSM", "vulnerable road user safety"),
    127: (None, "testing"),
    128: ("RTCM", "differential GPS corrections"),
    129: (None, "compressed GPS corrections"),
    130: ("SPaT", "intersection safety"),
    131: ("TIM", "traveler information"),
    132: (None, "mobile probe exchange"),
    133: (None, "emergency and erratic vehicles"),
    134: (None, "remote management"),
    135: ("WSA", "service advertisement"),
    136: ("P2PCD", "peer-to-peer certificate distribution"),
    137: ("SPATEM", "traffic light maneuver"),
    138: ("MAPEM", "road and lane topology"),
    139: ("IVIM", "infrastructure-to-vehicle information"),
    140: ("SREM", "traffic light control request"),
    141: (None, "GeoNetworking management"),
    144: ("SDSM", "sensor data sharing"),
    256: ("CRL", "certificate revocation list"),
    622: (None, "ETSI CRL service"),
    623: (None, "ETSI certificate request"),
    624: (None, "ETSI trust list service"),
    637: ("SSEM", "traffic light control status"),
    638: ("VAM", "vulnerable road user awareness"),
    639: ("CPM", "collective perception"),
    1618: (None, "ETSI misbehavior reporting"),
    1619: (None, "points of interest"),
    16514: (None, "distress notification"),
    540801: ("SAEM", "service announcement"),
    2113685: ("SSM", "signal status"),
    2113686: ("SRM", "signal request"),
    2113687: ("MAP", "map distribution"),
}


@lru_cache
def format_psid(psid: int) -> str:
    short, purpose = PSIDS.get(psid, (None, None))
    name = f"{short}, {purpose}" if short else purpose
    return f"{psid} ({psid:#x}) {name}" if name else f"{psid} ({psid:#x})"
