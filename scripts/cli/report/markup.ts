/** HTML in which every value is text, unless it was itself made by `html`. */
import { count, counted } from '../../../model/text/counts';
import { printable } from '../terminal/text';

export class Markup {
  constructor(readonly text: string) {}
}

export type Content = Markup | string | number | false | undefined | readonly Content[];

export function html(strings: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(strings.map((text, index) => text + rendered(values[index])).join(''));
}

function rendered(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(rendered).join('');
  if (content === undefined || content === false) return '';
  return printable(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function section(id: string, title: string, ...content: Content[]): Markup {
  return html`<section id="${id}"><h2>${title}</h2>${content}</section>\n`;
}

export function note(content: Content): Markup {
  return html`<p class="note">${content}</p>`;
}

/** The first `textColumns` hold text, and the rest right-aligned numbers. On a phone, each cell shows its label. */
export function grid(heads: readonly string[], rows: readonly (readonly Content[])[], textColumns = 1): Markup {
  const kind = (column: number): Content => column >= textColumns && html` class="n"`;
  const cell = (value: Content, column: number): Markup =>
    html`<td${kind(column)} data-label="${heads[column]}">${typeof value === 'number' ? count(value) : (value ?? '–')}</td>`;
  return html`<div class="scroll"><table>
<thead><tr>${heads.map((head, column) => html`<th scope="col"${kind(column)}>${head}</th>`)}</tr></thead>
<tbody>${rows.map((row) => html`<tr>${row.map(cell)}</tr>\n`)}</tbody></table></div>`;
}

/** Says how many of a list were left out, if any were. */
export function leftOut(all: number, shown: number, noun: string): Content {
  return all > shown && note(`And ${counted(all - shown, `more ${noun}`)}, which --json lists.`);
}
