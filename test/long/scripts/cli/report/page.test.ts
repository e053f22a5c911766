import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { reportPage } from '../../../../../scripts/cli/report/page';
import { cliFolder } from '../../../../support/cli/command';
import { largeReport, MARKUP } from '../../../../support/report/large-report';

const cli = cliFolder();

test('in Chromium names stay text, nothing is loaded or blocked, and the page fits screens and paper', async () => {
  const url = pathToFileURL(`${cli.folder}/${cli.write('report.html', reportPage(largeReport()))}`).href;
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
  try {
    const page = await browser.newPage();
    page.setDefaultTimeout(0);
    const events: string[] = [];
    page.on('request', (request) => events.push(request.url()));
    page.on('console', (message) => events.push(message.text()));
    await page.goto(url);
    expect(await page.locator('#rejects td').allTextContents()).toEqual([MARKUP, MARKUP, MARKUP, '3']);
    expect(await page.locator('#account tbody tr').first().textContent()).toContain('differs');
    expect(await page.locator('script, img').count()).toBe(0);
    const overlaps = () =>
      page.locator('figure svg:visible').evaluateAll((charts) =>
        charts.flatMap((chart) => {
          const labels = [...chart.querySelectorAll('text')].slice(2);
          const box = (index: number) => labels[index].getBoundingClientRect();
          return labels.filter((_, at) => at > 0 && box(at - 1).right > box(at).left).map((label) => label.textContent);
        }),
      );
    /** Cells that a reader would have to scroll sideways for, and labels too small to read. */
    const outOfView = () =>
      page.locator('td, dd, .verdict, figure svg:visible text').evaluateAll((all) =>
        all
          .filter((one) => {
            const { right, height } = one.getBoundingClientRect();
            return right > innerWidth || (one.tagName === 'text' && height < 8);
          })
          .slice(0, 5)
          .map((one) => one.textContent),
      );
    expect(await page.locator('.verdict').textContent()).toMatch(/^The target differs/);
    for (const width of [1280, 1000, 700, 390]) {
      await page.setViewportSize({ width, height: 800 });
      expect({ width, overlaps: await overlaps(), outOfView: await outOfView() }).toEqual({
        width,
        overlaps: [],
        outOfView: [],
      });
    }

    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).toBe('rgb(20, 24, 31)');
    for (const [media, width] of [
      ['screen', 390],
      ['print', 720],
    ] as const) {
      await page.emulateMedia({ media });
      await page.setViewportSize({ width, height: 800 });
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(width);
    }
    expect(await background()).toBe('rgb(255, 255, 255)');
    expect(events).toEqual([url]);
  } finally {
    await browser.close();
  }
});
