/** The dark colours are for screens only, so that paper is always white. */
export const STYLE = `
:root { color-scheme: light; --page: #fff; --ink: #1c2330; --faint: #586274; --line: #d7dce4; --fill: #2f6fbd; --good: #17703a; --bad: #b3261e; }
@media screen and (prefers-color-scheme: dark) {
  :root { color-scheme: dark; --page: #14181f; --ink: #e4e8ef; --faint: #9ea8b8; --line: #333b49; --fill: #6ba6ec; --good: #6fd394; --bad: #ff9088; }
}
body { max-width: 68rem; margin: 0 auto; padding: 1.5rem; background: var(--page); color: var(--ink); font: 14px/1.45 system-ui, sans-serif; overflow-wrap: break-word; }
h1 { margin: 0; font-size: 1.7rem; }
h2 { margin: 2.2rem 0 .6rem; padding-bottom: .25rem; border-bottom: 2px solid var(--line); font-size: 1.25rem; }
h3 { margin: 1.4rem 0 .4rem; font-size: 1rem; }
h2, h3 { break-after: avoid; }
tr, figure { break-inside: avoid; }
a { margin-right: 1rem; color: var(--fill); }
.note, th, dt, figcaption { color: var(--faint); }
.good { color: var(--good); }
.bad { color: var(--bad); font-weight: 600; }
dl { display: flex; flex-wrap: wrap; gap: .8rem 2.4rem; margin: 1.2rem 0; }
dd { margin: 0; font-size: 1.3rem; font-weight: 600; }
.scroll { margin: .6rem 0; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: .25rem .5rem; border-bottom: 1px solid var(--line); text-align: left; vertical-align: baseline; }
td:not(.n) { min-width: 6rem; overflow-wrap: anywhere; }
.n { text-align: right; font-variant-numeric: tabular-nums; }
td.n { white-space: nowrap; }
small { display: block; color: var(--faint); }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(12rem, 1fr)); gap: 0 1.5rem; }
figure { margin: .6rem 0; }
figure svg { display: block; width: 100%; }
rect { fill: var(--fill); }
rect.over { fill: var(--bad); }
rect.hollow { fill: none; stroke: var(--fill); }
path { stroke: var(--line); }
text { fill: var(--faint); font-size: 12px; }
.bar { width: 24vw; max-width: 18rem; height: 12px; }
.verdict { margin: 1rem 0; padding: .6rem .9rem; border-left: 4px solid var(--faint); font-size: 1.1rem; }
.verdict.differs { border-color: var(--bad); }
.verdict.exact { border-color: var(--good); }
code { overflow-wrap: anywhere; }
.narrow { display: none; }
@media screen and (max-width: 62rem) {
  body { padding: 1rem; }
  thead { display: none; }
  table, tbody { display: block; }
  tr { display: flex; flex-wrap: wrap; gap: .2rem 1.2rem; padding: .5rem 0; border-bottom: 1px solid var(--line); }
  td { padding: 0; border: 0; }
  td:not(.n) { flex-basis: 100%; }
  td:first-child { font-weight: 600; }
  td.n { text-align: left; }
  td.n::before, #history td + td::before, #rejects td + td::before { content: attr(data-label); display: block; color: var(--faint); font-size: .85em; }
  small { font-weight: 400; }
  .bar { width: 100%; }
}
@media screen and (max-width: 36rem) {
  .wide { display: none; }
  .narrow { display: block; }
}
@media print {
  body { padding: 0; font-size: 7.5pt; }
  td:not(.n) { min-width: 4.5rem; }
  nav { display: none; }
  .scroll { overflow: visible; }
  th, td { padding: .15rem .3rem; }
}
`;
