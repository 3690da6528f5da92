"""One set-up as mmWave Studio's Lua script, XML and log have it."""

LUA = """\
-- two transmitters in turn
ar1.ChanNAdcConfig(1, 1, 1, 1, 1, 1, 1, 2, 1, 0)
ar1.LVDSLaneConfig(0, 1, 1, 0, 0, 1, 0, 0)
ar1.ProfileConfig(0, 77, 20, 6, 40, 0, 0, 0, 0, 0, 0, 70.006, 1, 64, 2000, 0, 0, 30)
ar1.ChirpConfig(0, 0, 0, 0, 0, 0, 0, 1, 0, 0)
ar1.ChirpConfig(1, 1, 0, 0, 0, 0, 0, 0, 0, 1)
ar1.FrameConfig(0, 1, 3, 8, 50, 0, 0, 1)
"""

_CALLS = (
    "select_chip_version,AR1642",
    "ChannelConfig,7,15",
    "AdcOutConfig,2,1",
    "DataFmtConfig,15,2,1,0,1",
    "DataPathConfig,1,1,0,2",
    "LaneConfig,3",
    "ProfileConfig,0,1435384036,2000,600,4000,0,0,1450,100,64,2000,0,0,30",
    "ChirpConfig,0,0,0,0,0,0,0,1",
    "ChirpConfig,1,1,0,0,0,0,0,4",
    "EnableTestSource,0,1",
    "FrameConfig,0,1,3,8,10000000,0,128",
    "AdvancedFrameConfig,1,0,0,0,2,8,10000000,0,1,1,10000000" + ",0" * 44,
    "SensorStart",
)


def log_lines(*calls):
    return "".join(f"03-Mar-2025 10:00:00: API:{call},0,\n" for call in calls)


LOG = log_lines(*_CALLS)


def xml_section(name, parameters):
    pairs = (pair.split("=") for pair in parameters.split())
    lines = "".join(f'    <param name="{key}" value="{value}" />\n' for key, value in pairs)
    return f"  <apiname_{name}_cfg>\n{lines}  </apiname_{name}_cfg>\n"


FIRST_CHIRP = xml_section("chirp", "chirpStartIdx=0 chirpEndIdx=0 cprofileId=0 tx1Enable=1 tx2Enable=0 tx3Enable=0")
XML = (
    '<?xml version="1.0" encoding="utf-8" ?>\n<configuration>\n'
    + xml_section("channel", "tx0En=1 tx1En=0 tx2En=1 rx0En=1 rx1En=1 rx2En=1 rx3En=1 cascadeMode=0")
    + xml_section("adc", "bitsVal=2 formatVal=1 IQSwap=0")
    + xml_section("lvdslane", "lane1En=1 lane2En=1 lane3En=0 lane4En=0")
    + xml_section(
        "profile",
        "pprofileId=0 startFreqConst=77.0 idleTimeConst=20.00 adcStartTimeConst=6 rampEndTime=40 "
        "freqSlopeConst=70.006 numAdcSamples=64 digOutSampleRate=2000",
    )
    + FIRST_CHIRP
    + xml_section("chirp", "chirpStartIdx=1 chirpEndIdx=1 cprofileId=0 tx1Enable=0 tx2Enable=0 tx3Enable=1")
    + xml_section("frame", "fchirpStartIdx=0 fchirpEndIdx=1 frameCount=3 loopCount=8 periodicity=50.000000")
    + "</configuration>\n"
)

TEXTS = {"radar.lua": LUA, "radar.xml": XML, "adc_LogFile.txt": LOG}
