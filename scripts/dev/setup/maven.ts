import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { downloadFolder } from '../../../connectors/host/downloads';
import { withLock } from '../../../connectors/host/lock';
import { runProgram } from '../../../connectors/host/programs';
import { need, program } from './prerequisites';
import { type Report, withProgress } from './progress';

/** Puts artifacts, each written GROUP:NAME:VERSION, and all that they need into the folder's `lib`. */
export async function fetchJars(what: string, artifacts: string[], folder: string, report: Report): Promise<void> {
  const maven = await need(program('mvn', 'maven', 'maven'), report);
  const dependencies = artifacts.map((artifact) => {
    const [group, name, version] = artifact.split(':');
    return `<dependency><groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version></dependency>`;
  });
  writeFileSync(
    join(folder, 'pom.xml'),
    `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>cassferry</groupId><artifactId>stack</artifactId><version>1</version>
  <dependencies>${dependencies.join('')}</dependencies>
</project>\n`,
  );
  const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies';
  const args = ['--batch-mode', '--quiet', '--strict-checksums', goal, '-DoutputDirectory=lib'];
  const env = { MAVEN_OPTS: `-XX:TieredStopAtLevel=1 ${process.env.MAVEN_OPTS ?? ''}` };
  // Two Mavens that fill one local repository can damage it.
  await withProgress(report, `fetching ${what}`, () =>
    withLock(downloadFolder('locks/maven'), () => runProgram(maven, args, { cwd: folder, env })),
  );
}
