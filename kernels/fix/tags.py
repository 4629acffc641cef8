"""The FIX tags that compiled code reads or writes. Each one that it reads has a slot."""

from kernels.runtime.records import Codes

SOH = 1
EQUALS = ord("=")
MAX_MESSAGE_BYTES = 65_536
MAX_SEQ = 2**32 - 1  # the MsgSeqNum that a command can hold
TRAILER_BYTES = len("10=000|")


class Tag(Codes):
    ACCOUNT = 1
    AVG_PX = 6
    CHECK_SUM = 10
    CL_ORD_ID = 11
    CUM_QTY = 14
    EXEC_ID = 17
    EXEC_REF_ID = 19
    EXEC_TRANS_TYPE = 20
    HANDL_INST = 21
    LAST_PX = 31
    LAST_QTY = 32
    MSG_SEQ_NUM = 34
    MSG_TYPE = 35
    ORDER_ID = 37
    ORDER_QTY = 38
    ORD_STATUS = 39
    ORD_TYPE = 40
    ORIG_CL_ORD_ID = 41
    POSS_DUP_FLAG = 43
    PRICE = 44
    SENDER_COMP_ID = 49
    SENDING_TIME = 52
    SIDE = 54
    SYMBOL = 55
    TARGET_COMP_ID = 56
    TEXT = 58
    TIME_IN_FORCE = 59
    TRANSACT_TIME = 60
    POSS_RESEND = 97
    STOP_PX = 99
    CXL_REJ_REASON = 102
    ORD_REJ_REASON = 103
    CLIENT_ID = 109
    MIN_QTY = 110
    MAX_FLOOR = 111
    EXEC_TYPE = 150
    LEAVES_QTY = 151
    MAX_SHOW = 210
    CXL_REJ_RESPONSE_TO = 434
    PARTY_ID_SOURCE = 447
    PARTY_ID = 448
    PARTY_ROLE = 452
    NO_PARTY_IDS = 453
    SECONDARY_EXEC_ID = 527
    CROSS_ID = 548
    COPY_MSG_INDICATOR = 797
    SELF_MATCH_ID = 7928
    SELF_MATCH_INSTRUCTION = 8000


class Slot(Codes):
    """Ordered by what becomes of a field on its way to a venue: up to REWRITTEN they are ours to write."""

    OTHER = 0
    MSG_TYPE = 1
    SENDER_COMP_ID = 2
    TARGET_COMP_ID = 3
    MSG_SEQ_NUM = 4
    SENDING_TIME = 5
    HEADER = 6
    SESSION_ONLY = 7  # resends, signatures and the like, which the session layer must see first
    ACCOUNT = 8
    CL_ORD_ID = 9
    ORIG_CL_ORD_ID = 10
    ORDER_ID = 11
    SYMBOL = 12
    SIDE = 13
    ORDER_QTY = 14
    ORD_TYPE = 15
    PRICE = 16
    STOP_PX = 17
    TIME_IN_FORCE = 18
    HANDL_INST = 19
    CROSS_ID = 20
    TRANSACT_TIME = 21
    MIN_QTY = 22
    MAX_FLOOR = 23
    MAX_SHOW = 24
    SELF_MATCH_ID = 25
    SELF_MATCH_INSTRUCTION = 26
    TEXT = 27
    EXEC_ID = 28
    EXEC_TYPE = 29
    EXEC_TRANS_TYPE = 30
    ORD_STATUS = 31
    LAST_QTY = 32
    LAST_PX = 33
    CUM_QTY = 34
    AVG_PX = 35
    CXL_REJ_REASON = 36
    CXL_REJ_RESPONSE_TO = 37


class Fault(Codes):
    """FIX's SessionRejectReason, plus one."""

    INVALID_TAG = 1
    REQUIRED_TAG_MISSING = 2
    NO_VALUE = 5
    VALUE_OUT_OF_RANGE = 6
    BAD_FORMAT = 7
    REPEATED_TAG = 14


REWRITTEN = int(Slot.TRANSACT_TIME)
SLOTS = 64
TAGS = 8192
COUNTS_DATA = 128  # added to the slot of a field that gives the length of the next
SIGNATURE, SIGNATURE_LENGTH = 89, 93  # every other data field's tag is its length's plus one
_HEADER_TAGS = (50, 57, 115, 116, 128, 129, 142, 143, 144, 145, 347, 369, 370)
_SESSION_TAGS = (8, 9, 10, 43, 89, 90, 91, 93, 97, 122, 123, 141, 212, 213, 627, 628, 629, 630)
_DATA_LENGTH_TAGS = (90, 93, 95, 212, 348, 350, 352, 354, 356, 358, 360, 362, 364, 445, 618, 621)


def slots_by_tag() -> bytes:
    slots = bytearray(TAGS)
    for slot in Slot:
        if slot.name in Tag.__members__:
            slots[Tag[slot.name]] = slot
    for tags, added in (
        (_HEADER_TAGS, Slot.HEADER),
        (_SESSION_TAGS, Slot.SESSION_ONLY),
        (_DATA_LENGTH_TAGS, COUNTS_DATA),
    ):
        for tag in tags:
            slots[tag] += added
    return bytes(slots)
