"""Small system files for tests to change."""

STM = """\
System Begin
  Name = Test LM  // a comment
  Type = Time Domain
  Transmitter Begin
    NumberOfTurns = 1
    PeakCurrent = 1
    LoopArea = 1
    BaseFrequency = 25
    WaveformDigitisingFrequency = 1e6
    WaveFormCurrent Begin
      -0.004 0
      -0.002 1
      0 0
      0.016 0
    WaveFormCurrent End
  Transmitter End
  Receiver Begin
    NumberOfWindows = 3
    WindowWeightingScheme = Boxcar
    WindowTimes Begin
      1e-4 2e-4
      2e-4 4e-4
      4e-4 8e-4
    WindowTimes End
    LowPassFilter Begin
      CutOffFrequency = 3e5 4.5e5
      Order = 1 2
    LowPassFilter End
  Receiver End
  ForwardModelling Begin
    ModellingLoopRadius = 10
    OutputType = dB/dt
    XOutputScaling = 1e12
    YOutputScaling = 1e12
    ZOutputScaling = 1e12
    SecondaryFieldNormalisation = none
  ForwardModelling End
System End
"""

_CHANNEL = """
[Channel{}]
RxCoilNumber={}
GateTimeShift=-1e-6
MeaTimeDelay={}
RemoveInitialGates=1
NoGates=3
RepFreq=25
GateFactor=0.94
FrontGateTime=1e-6
TiBLowPassFilter=1 3e5
TransmitterMoment={}
ReceiverPolarizationXYZ={}
"""
GEX = """\
/ A title
[General]
Description=Test
RxCoilPosition1= -13 1 -2  # forward, starboard, down
RxCoilPosition2= -14 1 0
RxCoilLPFilter1= 0.99 210E+3
TxLoopPoint1= -10 -5
TxLoopPoint2= 10 -5
TxLoopPoint3= 10 5
TxLoopPoint4= -10 5
WaveformLMPoint01= -1e-3 0
WaveformLMPoint02= 0 1
WaveformLMPoint03= 5e-6 0
WaveformHMPoint01= -4e-3 0
WaveformHMPoint02= 0 1
WaveformHMPoint03= 4e-5 0
GateTime01= 1.5e-5 1e-5 2e-5
GateTime02= 3e-5 2e-5 4e-5
GateTime03= 6e-5 4e-5 8e-5
""" + "".join(
    _CHANNEL.format(*each)
    for each in [(1, 1, 0, "LM", "Z"), (2, 1, 6e-5, "HM", "Z"), (3, 2, 6e-5, "HM", "X")]
)
