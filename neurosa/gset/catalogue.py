"""The 71 Gset graphs: how each is made, its digest, and its published cuts.

The graphs were made with G. Rinaldi's rudy by C. Helmberg and F. Rendl, and later by others, and
are distributed by Y. Ye. The best-known cuts come from:

    G1 to G54 but G23, and G67    the table in the repository 0816keisuke/max-cut-problem-benchmark
    G23                           the table in KULeuven-MICAS/openising
    G55 to G62, G65, G66, G70     the solutions in GoudetOlivier/LPI_UBQP
    G63                           Ota and Okada, Zenodo record 19189885
    G64                           arXiv:2605.30355v4, at second hand
    G72, G77, G81                 Zick, arXiv:2505.18508

We have not seen the cuts of G63 and G64, but recounted public ones of 27050 and 8752.

The distributed G23 comes from the seed 2002, while the seeds of the graphs around it suggest 20002.
The cut of 13344 that most tables give is reached on the graph of seed 20002.
"""

from typing import NamedTuple


class Entry(NamedTuple):
    recipe: str
    best_known: int
    paper: int | None
    """The cut in tables S1 and S2 of Chen et al., who call it their worst run."""
    digest: str
    """The first 16 hex digits of the SHA-256 of the graph's text: see `rudy.digest`."""


REMARKS = {"G23": "most tables give 13344 for G23, a cut not seen on the graph as distributed"}

GSET = {
    "G1": Entry("random 800 19176 8001", 11624, 11624, "5df24ccf0a35ed6e"),
    "G2": Entry("random 800 19176 8002", 11620, 11617, "3f8c07eea7037f5e"),
    "G3": Entry("random 800 19176 8003", 11622, 11622, "585dbb6313d87efa"),
    "G4": Entry("random 800 19176 8004", 11646, 11641, "eb9aa66f9e999e81"),
    "G5": Entry("random 800 19176 8005", 11631, 11631, "180e3eb10919e3a7"),
    "G6": Entry("random 800 19176 8001 signs 8001", 2178, 2178, "24b15b91195d9fb4"),
    "G7": Entry("random 800 19176 8002 signs 8002", 2006, 2006, "e5d76c5fe62e9fb0"),
    "G8": Entry("random 800 19176 8003 signs 8003", 2005, None, "61634cd6460980df"),
    "G9": Entry("random 800 19176 8004 signs 8004", 2054, None, "d8875d4020f505aa"),
    "G10": Entry("random 800 19176 8005 signs 8005", 2000, 1999, "8fe55512e52d30c7"),
    "G11": Entry("torus 100 8 signs 8001", 564, 564, "5072bfcdbac70ec2"),
    "G12": Entry("torus 50 16 signs 8002", 556, 556, "f72ae556513e12d8"),
    "G13": Entry("torus 25 32 signs 8003", 582, 582, "26a331a13f309075"),
    "G14": Entry("planar 800 99 8001 8002", 3064, 3063, "a46a10d317d817c1"),
    "G15": Entry("planar 800 99 8003 8004", 3050, 3049, "794bc1dc27e31220"),
    "G16": Entry("planar 800 99 8005 8006", 3052, 3052, "1151cd15c0ca9bd7"),
    "G17": Entry("planar 800 99 8007 8008", 3047, 3045, "f68b5bb6ac10fb11"),
    "G18": Entry("planar 800 99 8001 8002 signs 8001", 992, 988, "6cf9352852bd2bba"),
    "G19": Entry("planar 800 99 8003 8004 signs 8002", 906, 905, "bc0f7a3373ff3440"),
    "G20": Entry("planar 800 99 8005 8006 signs 8003", 941, 941, "249fc81bc20f17e0"),
    "G21": Entry("planar 800 99 8007 8008 signs 8004", 931, 928, "370271ddd154a62b"),
    "G22": Entry("random 2000 19990 20001", 13359, 13358, "122c59f06097a004"),
    "G23": Entry("random 2000 19990 2002", 13342, 13341, "7ec4e8da7fa9af72"),
    "G24": Entry("random 2000 19990 20003", 13337, 13335, "b4fdfc4122104213"),
    "G25": Entry("random 2000 19990 20004", 13340, 13333, "f2eabe1041c83938"),
    "G26": Entry("random 2000 19990 20005", 13328, 13324, "17216465b03c571c"),
    "G27": Entry("random 2000 19990 20001 signs 20001", 3341, 3341, "c903987ae3e70fef"),
    "G28": Entry("random 2000 19990 20002 signs 20002", 3298, 3296, "01962ad049e12b98"),
    "G29": Entry("random 2000 19990 20003 signs 20003", 3405, 3391, "a375589e1c38c2d0"),
    "G30": Entry("random 2000 19990 20004 signs 20004", 3413, 3412, "f173fb3349a230f1"),
    "G31": Entry("random 2000 19990 20005 signs 20005", 3310, 3308, "f5aa0eb3011c7c70"),
    "G32": Entry("torus 100 20 signs 20003", 1410, 1406, "1d9af1769d226bc4"),
    "G33": Entry("torus 80 25 signs 20002", 1382, 1380, "24c38c429ee35b07"),
    "G34": Entry("torus 50 40 signs 20001", 1384, 1382, "ac0d9f4b50a98602"),
    "G35": Entry("planar 2000 99 20001 20002", 7687, 7675, "22f9fb89eb378273"),
    "G36": Entry("planar 2000 99 20003 20004", 7680, 7663, "b2a40233509760ab"),
    "G37": Entry("planar 2000 99 20005 20006", 7691, 7683, "9769afb60ba37e68"),
    "G38": Entry("planar 2000 99 20007 20008", 7688, 7672, "ad38e671d416379b"),
    "G39": Entry("planar 2000 99 20001 20002 signs 20001", 2408, 2405, "02ff58f193ab289f"),
    "G40": Entry("planar 2000 99 20003 20004 signs 20002", 2400, 2393, "90db3076997fe666"),
    "G41": Entry("planar 2000 99 20005 20006 signs 20003", 2405, 2393, "7afee8fcf693aea4"),
    "G42": Entry("planar 2000 99 20007 20008 signs 20004", 2481, 2466, "ee31166a6e5f5782"),
    "G43": Entry("random 1000 9990 10001", 6660, 6660, "3597e3c22aa10906"),
    "G44": Entry("random 1000 9990 10002", 6650, 6650, "d3251f9084365a6b"),
    "G45": Entry("random 1000 9990 10003", 6654, 6654, "e287d7fe0eb68379"),
    "G46": Entry("random 1000 9990 10004", 6649, 6646, "7cc6ecb2a6abd814"),
    "G47": Entry("random 1000 9990 10005", 6657, 6656, "59ba68f86f785498"),
    "G48": Entry("torus 50 60", 6000, 6000, "cde7c6805507fa3a"),
    "G49": Entry("torus 30 100", 6000, 6000, "d98ab4dd7074fc57"),
    "G50": Entry("torus 25 120", 5880, 5880, "1c304ec3d7d806e9"),
    "G51": Entry("planar 1000 100 10001 10002", 3848, 3847, "5daeece913872ec2"),
    "G52": Entry("planar 1000 100 10003 10004", 3851, 3847, "789db1a005c92bac"),
    "G53": Entry("planar 1000 100 10005 10006", 3850, 3850, "59330e3e8b272212"),
    "G54": Entry("planar 1000 100 10007 10008", 3852, 3848, "a1d5238d4cda79fd"),
    "G55": Entry("random 5000 12498 50001", 10299, 10284, "b2a69373fac9f51d"),
    "G56": Entry("random 5000 12498 50001 signs 50001", 4017, 4006, "fbf301020dc47a91"),
    "G57": Entry("torus 100 50 signs 50001", 3494, 3472, "4cbe2fa6a247a710"),
    "G58": Entry("planar 5000 99 50001 50002", 19294, 19254, "c84bbe5750049e19"),
    "G59": Entry("planar 5000 99 50001 50002 signs 50001", 6088, 6055, "7912bda98ec12a4f"),
    "G60": Entry("random 7000 17148 70001", 14190, None, "9fa2152c146a1ff6"),
    "G61": Entry("random 7000 17148 70001 signs 70001", 5799, None, "d50de8dc40ad20c7"),
    "G62": Entry("torus 100 70 signs 50001", 4872, None, "5207cefb20a5511a"),
    "G63": Entry("planar 7000 99 70001 70002", 27052, None, "5991575f4709c883"),
    "G64": Entry("planar 7000 99 70001 70002 signs 70001", 8753, None, "7d4db0976382b29d"),
    "G65": Entry("torus 100 80 signs 80001", 5562, None, "8a87313f46aefc3b"),
    "G66": Entry("torus 90 100 signs 90001", 6364, None, "5549bd837216fdea"),
    "G67": Entry("torus 100 100 signs 100001", 6950, 6882, "0370180a894b188d"),
    "G70": Entry("random 10000 9999 100001", 9595, None, "e29268c10f6184df"),
    "G72": Entry("torus 100 100 signs 10001", 7008, 6930, "c9ead4bedab1ea92"),
    "G77": Entry("torus 140 100 signs 140001", 9940, None, "176bc6ff8f576fca"),
    "G81": Entry("torus 200 100 signs 200001", 14060, None, "4b088e20c86a13df"),
}
