import contextlib
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.ti.profiles.profile import read_profile
from studio_files import LUA

WITH_N = LUA.replace(" 64,", " N,").replace(" 2000,", " 20000,")
BY_PART = """\
dofile(debug.getinfo(1, 'S').source .. "\\\\bitoperations.lua")
res, fuse = ar1.ReadRegister(0xFFFFE214, 0, 31)
if (bit_and(fuse, 3) == 0) then partId = 1243 elseif fuse == 0xE0 then partId = 6843 else partId = 1843 end
if (partId == 1843) then N = 64 elseif (partId == 1243) or (partId == 1443) then N = 128 else N = 256 end
"""


def read(folder, text, board=None):
    (folder / "radar.lua").write_text(text)
    return read_profile(folder / "radar.lua", board)


@pytest.mark.parametrize(
    ("script", "samples"),
    [
        ("N = 2 + 3 * 2 ^ 2 ^ 2 / 4", 14),
        ("N = -2 ^ 2 + 7 % -4 + 0x10 + 1e1 + .5 * 2", 22),
        ("local a, b = 5, 7; a, b = b, a; N = 10 * a + b", 75),
        ("N = math.floor(100 / 3) + math.max(1, 2) + math.ceil(math.pi) + tonumber('3')", 42),
        ("N = 8 do local N = 4 end --[==[ N = 1\n]] N = 2 ]==] -- N = 3", 8),
        ("N = 0 for i = 10, 1, -3 do N = N + i end", 22),
        ("N = 0 for _, n in ipairs{3, 4, 5} do if n == 5 then break end N = N + n end", 7),
        ("N = 1 while N < 100 do N = N * 2 end repeat local n = N + 1; N = n until n > 130", 131),
        ("t = {n = {16, 32}, [0] = 2}; t.m = {}; table.insert(t.m, 1); N = t.n[2] + t[0] + #t['n'] + #t.m", 37),
        ("local function f(n) if n < 2 then return 1 end return n * f(n - 1) end N = f(5)", 120),
        ("function f(...) return math.min(...) end N = f(unpack{9, 6})", 6),
        ("o = {n = 3} function o:twice() return 2 * self.n end N = o:twice()", 6),
        ("N = N or 48; if DEBUG or true == 1 or not ar1 then N = 2 end", 48),
        ("N = 0 and 12 or 13", 12),
        ("N = 64 _G.N = _G['N'] * 2", 128),
        ("c = {n = 64} for key, value in pairs(c) do print(key, value) end N = c.n", 64),
        ("N = bit_rshift(bit_and(0xFF0, 0x3C0), 4)", 60),
        ("if ar1.RfInit() == 0 then N = 10 else N = 20 end", 10),
        ("if ar1.RfInit() ~= 0 then return end N = 10", 10),
        ("if io.read() then N = 10 else N = 10 end", 10),
        ("if not ar1.IsConnected() then os.exit() end N = 10", 10),
        ("N = 10 while not io.open('go') do waits = waits + 1 end", 10),
        ("N = 10 while true do if io.read() then break end end", 10),
        ("pcall(function() N = 10; error('x'); N = 20 end)", 10),
    ],
)
def test_values_follow_the_rules_of_lua(tmp_path, script, samples):
    assert read(tmp_path, f"{script}\n{WITH_N}").adc_samples == samples


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("", "N in line 5, which the script has not set"),
        ("N = 2 * tonumber(os.getenv('N'))", "os.getenv in line 1, which is not run"),
        ("dofile('mine.lua'); N = N or 64", "other files are not read"),
        ("N = require('mine').samples", "require in line 1"),
        ("N = 64 if io.read() == 'y' then N = 128 end", "io.read"),
        ("N = 64 for i = 1, io.read() do N = N + 2 end", "io.read"),
        ("a, b, N = 2, 2, 2 while io.read() do N = b; b = a; a = 4 end", "io.read"),
        ("N = 2 for i = 1, 3 do if io.read() then break end N = 8 end", "io.read"),
        ("function f() if io.read() then return 4 end return 8 end N = f()", "io.read"),
        ("t = {4, 8}; t[io.read()] = 6; N = t[1]", "io.read"),
        ("c = {adc = {n = 64}} for _, part in pairs(c) do part.n = 8 end N = c.adc.n", "loop over pairs"),
        ("a = {n = 64} t = {a} t[io.read()].n = 8 N = a.n", "io.read"),
        ("a = {n = 64} adjust({a}) N = a.n", "adjust in line 1"),
        ("N = 64 for key, value in pairs{N = 128} do _G[key] = value end", "loop over pairs"),
        ("t = {8, 4}; table.sort(t); N = t[1]", "table.sort"),
        ("N = 4; function f() N = 8 end; x = io.read() and f()", "io.read"),
        ("_, N = ar1.ReadRegister(0, 0, 31)", "only the board can answer"),
        ("N = 64 / 0", "no finite result"),
    ],
)
def test_what_cannot_be_known_is_refused_with_its_line_and_reason(tmp_path, script, reason):
    with pytest.raises(InputError, match=f"line 5: ar1.ProfileConfig: the number of samples cannot be .*{reason}"):
        read(tmp_path, f"{script}\n{WITH_N}")


def test_the_board_gives_the_part_id(tmp_path):
    profiles = [read(tmp_path, BY_PART + WITH_N, board) for board in ("awr1843boost", "IWR1443", "iwr6843isk")]
    assert [(profile.adc_samples, profile.warnings) for profile in profiles] == [(64, ()), (128, ()), (256, ())]
    with pytest.raises(InputError, match=r"depends on partId.*name the board"):
        read(tmp_path, BY_PART + WITH_N)


def test_a_call_that_may_not_be_made_counts_only_if_there_is_no_other(tmp_path):
    assert read(tmp_path, f"if partId == 1843 then\n{LUA}end").adc_samples == 64
    with pytest.raises(InputError, match=r"no call of ar1\.ProfileConfig for partId 1642"):
        read(tmp_path, f"if partId == 1843 then\n{LUA}end", "awr1642boost")
    for call in ("FrameConfig(0, 1, 3, 16, 50, 0, 1)", "BPMChirpConfig(1, 1, 0, 0, 0, 0, 0, 1)", "ContStrModEnable()"):
        for script in (f"if io.read() then ar1.{call} end", f"if io.read() then return end ar1.{call}"):
            with pytest.raises(InputError, match="cannot be known"):
                read(tmp_path, LUA + script)


@pytest.mark.parametrize("loop", ["while true do i = i + 1", "for i = 1, 1e9 do"])
def test_a_loop_of_recordings_need_not_end_but_must_keep_its_settings(tmp_path, loop):
    assert read(tmp_path, f"{LUA} i = 1 {loop} ar1.StartFrame() end").adc_samples == 64
    with pytest.raises(InputError, match=r"number of loops cannot be known"):
        read(tmp_path, f"{LUA} i = 1 {loop} ar1.FrameConfig(0, 1, 3, i, 50, 0, 1) ar1.StartFrame() end")


@pytest.mark.parametrize("rest", ["0", "0, 1", "0, 0, 1"])
def test_the_frames_of_every_release_are_read(tmp_path, rest):
    profile = read(tmp_path, LUA.replace("50, 0, 0, 1", f"50, {rest}"))
    assert (profile.frames, profile.waveform.loops, profile.raw_refusals) == (3, 8, ())


def test_the_slope_is_rounded_as_studio_rounds_it(tmp_path):
    assert read(tmp_path, LUA.replace("70.006", "70")).waveform == read(tmp_path, LUA).waveform


def test_bpm_and_packed_options_are_read(tmp_path):
    pair = "ar1.ChirpConfig(0, 1, 0, 0, 0, 0, 0, 1, 0, 1) ar1.BPMChirpConfig(1, 1, 0, 0, 0, 0, 0, 1)"
    profile = read(tmp_path, f"{LUA}{pair} ar1.DataPathConfig(513, 1216644097, 0)")
    assert (profile.transmitters, profile.bpm_chirps, profile.sample_format.headers) == ((0, 2), (0, 1), False)
    assert read(tmp_path, f"{LUA}ar1.DataPathConfig(513, 1216644102, 0)").sample_format.headers


def test_text_from_the_output_window_is_read_without_its_failed_calls(tmp_path):
    lines = [*LUA.splitlines()[1:], "Status: Passed", "ar1.FrameConfig(0, 1, 3, 999, 50, 0, 1)", "Status: Failed"]
    assert read(tmp_path, "".join(f"[10:00:00]  [RadarAPI]: {line}\n" for line in lines)).waveform.loops == 8


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("ar1.FrameConfig(0, 1)", "line 8: ar1.FrameConfig: has 2 values; it takes 6 or 7 or 8"),
        ("ar1.FrameConfig(0, 2, 3, 8, 50, 0, 1)", "uses chirp 2"),
        ("ar1.FrameConfig(0, 1, 3, 8.5, 50, 0, 1)", "whole number"),
        ("ar1.FrameConfig(0, 1, 3, 8, 50, 0, 2, 1)", "dummy chirps"),
        ("ar1.FrameConfig_mult(2, 0, 1, 3, 8, 50, 0, 1)", "cascade"),
        ("ar1.AdvanceFrameConfig(2)", "advanced frames"),
        ("ar1.ChirpConfig(1, 1, 0, 5, 0, 0, 0, 0, 0, 1)", "chirps that vary"),
        ("ar1.SetPerChirpPhaseShifterConfig(0, 1, 0, 0, 16)", "phase shifts"),
        ("if x then", "line 8: this is not valid Lua: expected 'end'"),
    ],
)
def test_faults_name_the_line(tmp_path, call, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, LUA + call).require_raw()


@pytest.mark.parametrize(
    ("script", "warning"),
    [
        ("ar1.EnableTestSource(1)", "made-up targets"),
        ("ar1.StartFrame() ar1.FrameConfig(0, 1, 3, 16, 50, 0, 1)", "the last settings are read"),
        ("dofile('mine.lua')", "line 8: dofile is not followed"),
    ],
)
def test_what_may_surprise_is_a_warning(tmp_path, script, warning):
    (found,) = read(tmp_path, LUA + script).warnings
    assert warning in found


HOSTILE = {
    "while": "while true do end",
    "repeat": "repeat until false",
    "for": "for i = 1, math.huge do end",
    "no step": "for i = 2, 1, 0 do end",
    "recursion": "function f() return f() end f()",
    "doubling calls": "function f(n) if n > 0 then f(n - 1) f(n - 1) end end f(40)",
    "doubling doubts": "function f() if io.read() then f() else f() end end f()",
    "doubling values": "function f(...) local t = {...} return f(unpack(t), ...) end f(1)",
    "doubling text": "s = 'x' t = {} while true do s = s .. s; t[#t + 1] = s end",
    "chirps": "for i = 1, 1e6 do ar1.ChirpConfig(0, 511, 0, 0, 0, 0, 0, 1, 0, 0) end",
    "power": "N = 9 ^ 9 ^ 9 ^ 9",
    "shift": "N = bit_lshift(1, 1e18)",
    "repetition": "N = #string.rep('x', 1e12)",
    "digits": "N = " + "9" * 500_000,
    "brackets": "N = " + "(" * 40_000 + "1" + ")" * 40_000,
    "blocks": "do " * 40_000,
    "sum": "N = " + "1 + " * 40_000 + "1",
    "words": "a=1 " * 200_000,
    "comment": "--[" + "=" * 500_000 + "[",
    "quotes": "'" + "\\'" * 300_000,
    "empty lines": "\n" * 900_000,
}


@pytest.mark.parametrize("name", HOSTILE)
def test_a_hostile_script_is_refused_quickly(tmp_path, name):
    start_s = time.process_time()
    with pytest.raises(InputError, match=r"radar\.lua, line"):
        read(tmp_path, f"{HOSTILE[name]}\n{WITH_N}")
    assert time.process_time() - start_s < 3


def test_nothing_is_run_written_or_included(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.lua").write_text("N = 64")
    script = "os.execute('touch a') io.popen('touch b') io.open('c', 'w'):write(1) os.remove('other.lua') "
    with pytest.raises(InputError, match="other files are not read"):
        read(tmp_path, f"{script} dofile('other.lua') loadstring('N = 64')()\n{WITH_N}")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["other.lua", "radar.lua"]


VALUES = st.recursive(
    st.sampled_from(["N", "t", "f", "nil", "true", "0", "2", "1e999", "(0/0)", "'3'", "...", "io.read()", "math"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                *(f"({{}} {sign} {{}})" for sign in ("+", "%", "^", "..", "<", "==", "and", "or")),
                *(f"{name}({{}}, {{}})" for name in ("f", "pcall", "math.max", "bit_or", "table.insert", "math.log")),
                *(f"{name}({{}})" for name in ("#", "not", "unpack", "pairs", "math.floor", "tostring", "error")),
                "({})[{}]",
                "{{[{}] = 1, {}}}",
            ]
        ),
        inner,
        inner,
    ),
    max_leaves=4,
)
STATEMENTS = st.recursive(
    st.builds(
        str.format,
        st.sampled_from(["N = {}", "local t = {}", "t[N] = {}", "do return {} end", "break", "ar1.FrameConfig({})"]),
        VALUES,
    ),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                "if {} then {} else {} end",
                "while {} do {}; {}; break end",
                "for i = 1, {} do {}; {}; break end",
                "for k, v in {} do {} end {}",
                "function f(...) N = {}; {} end {}",
            ]
        ),
        VALUES,
        inner,
        inner,
    ),
    max_leaves=5,
)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(STATEMENTS)
def test_any_script_is_refused_or_leaves_a_usable_waveform(tmp_path_factory, script):
    with contextlib.suppress(InputError):
        waveform = read(tmp_path_factory.getbasetemp(), f"N, t = 64, {{1}}\n{script}\n{WITH_N}").waveform
        assert 0 < waveform.burst_s <= waveform.frame_period_s
