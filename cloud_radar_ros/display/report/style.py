"""The report's style sheet, in the colours of the live page."""

STYLE = """
:root { --ink: #1b2430; --soft: #566273; --line: #dde2e9; --radar: #1d5fa8; --good: #17663a; --bad: #b3261e;
  --occupied: #e69f00; --clear: #bfe3cc; --unknown: #8d97a6; print-color-adjust: exact }
* { box-sizing: border-box; margin: 0 }
body { max-width: 82rem; margin: auto; padding: .75rem; background: #e9edf2; color: var(--ink);
  font: 15px/1.4 system-ui, sans-serif; font-variant-numeric: tabular-nums; overflow-wrap: anywhere }
body, .row, .stack { display: grid; gap: .75rem; grid-template-columns: minmax(0, 1fr) }
header, section { padding: .9rem 1.1rem; border: 1px solid var(--line); border-radius: 8px; background: white;
  break-inside: avoid }
h1 { margin: .15rem 0 .4rem; font-size: 1.9rem; line-height: 1.15 }
h2 { font-size: 1.05rem } h3 { font-size: 1.15rem; line-height: 1.25 }
ul { padding: 0; list-style: none }
.note, th, small, time { color: var(--soft); font-size: .82rem; font-weight: 400 }
section > .note { margin-bottom: .5rem }
img { display: block; max-width: 100%; margin: auto } .chart img { width: 100%; max-width: 30rem }
pre { font-size: .8rem; white-space: pre-wrap } summary { padding: .3rem 0; cursor: pointer }
table { width: 100%; border-collapse: collapse }
th, td { padding: .25rem 0 .25rem .8rem; border-bottom: 1px solid #eef1f5; text-align: right }
td + td, th + th { white-space: nowrap } tr > :first-child { padding-left: 0; text-align: left }
table + table, table + .note { margin-top: .6rem }

header { border-top: 5px solid var(--radar) } header.fault { border-top-color: var(--occupied) }
.verdict { display: grid; gap: .6rem 2.5rem; align-items: start; grid-template-columns: minmax(0, 1fr) }
.cell { margin-top: .7rem; padding-top: .7rem; border-top: 1px solid var(--line) }
.advice { font-size: 1.05rem }
.remarks li { margin-top: .5rem; padding: .35rem .6rem; border-radius: 5px; background: #fff3d6; font-size: .9rem }
.evidence td { vertical-align: top } .evidence small { display: block }
.evidence td:first-child { width: 60% }
.evidence td:nth-child(2) { width: 24% } .evidence .limit td { font-weight: 600 }
.meter { display: block; height: .6rem; margin-top: .4rem; border-radius: 2px; background: #aab3c0 }
.limit .meter { background: var(--radar) }
.figures { display: grid; gap: .5rem 1rem; grid-template-columns: repeat(auto-fit, minmax(9.5rem, 1fr));
  margin-top: .7rem; padding-top: .6rem; border-top: 1px solid var(--line) }
.figures b { display: block; font-size: 1.2rem; line-height: 1.15 } .figures small { display: block }

.badge { flex: none; min-width: 1.4rem; padding: 0 .25rem; border-radius: 4px; background: var(--radar); color: white;
  font-size: .8rem; font-weight: 600; text-align: center; white-space: nowrap }
.zones .badge { background: var(--good) }
.lanes li { padding: .3rem 0 } .lane-head { display: flex; gap: 0 .5rem; flex-wrap: wrap; align-items: baseline }
.lane-head .who { display: flex; flex: 1 1 auto; gap: .4rem; align-items: baseline; min-width: 0 }
.lanes svg { display: block; width: 100%; height: .8rem; margin-top: .15rem; border-radius: 2px }
.zones .lanes svg { height: 1.1rem }
.lanes .wrong { color: var(--bad) }
.ticks { position: relative; height: 1.2rem; color: var(--soft); font-size: .75rem }
.ticks span { position: absolute; padding-left: 3px; border-left: 1px solid var(--unknown); white-space: nowrap }
.ticks .late { padding: 0 3px 0 0; border-left: 0; border-right: 1px solid var(--unknown) }
.key { display: flex; gap: 0 1rem; flex-wrap: wrap; color: var(--soft); font-size: .82rem }
.key i { display: inline-block; width: .75rem; height: .75rem; margin-right: .3rem; border-radius: 2px }
.log li { display: flex; gap: .6rem; align-items: baseline; padding: .3rem 0; border-top: 1px solid #eef1f5 }
.log time { flex: none; min-width: 3.4rem; text-align: right; white-space: nowrap } .log small { display: block }
.log p { min-width: 0; padding-left: .6rem; border-left: 3px solid var(--unknown) }
.log .ok { border-color: var(--good) } .log .warning { border-color: var(--occupied) }
.log .error { border-color: var(--bad) }

@media (min-width: 60rem) {
  .verdict, .two { grid-template-columns: repeat(2, minmax(0, 1fr)) }
  .three { grid-template-columns: repeat(3, minmax(0, 1fr)) }
  .floor { grid-template-columns: minmax(0, 3fr) minmax(0, 2fr) }
  .wide .lanes li { display: grid; gap: 1rem; grid-template-columns: 24rem minmax(0, 1fr); align-items: center;
    padding: .15rem 0 }
  .wide .ticks { margin-left: 25rem } .wide .lane-head .who { flex-basis: 100% }
}
@media (max-width: 40rem) {
  body { padding: .5rem } header, section { padding: .75rem } h1 { font-size: 1.55rem }
  .evidence td:first-child { width: auto } .evidence td:nth-child(2) { width: 0; padding: 0 }
  th, td { padding-left: .5rem }
}
"""
