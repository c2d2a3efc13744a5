import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { loadConfig } from '../../src/config/load.js';
import { tempTree } from '../support/files.js';
import { describeWith, findTool, ROOT } from '../support/requirements.js';

const FOLDER = join(ROOT, 'deploy', 'compose');
const readYaml = (path) => parse(readFileSync(join(FOLDER, path), 'utf8').replace(/\$\{\w+:-(.*?)\}/g, '$1'));
const { services } = readYaml('compose.yaml');
const mountsOf = ({ volumes }) => volumes.map((volume) => volume.split(':'));
const addressOf = (name) => `${name}:${services[name].ports[0].split(':').at(-1)}`;

describe('the Compose file', () => {
  it('mounts only files that the checkout has', () => {
    const sources = Object.values(services).flatMap((service) => mountsOf(service).map(([source]) => source));
    expect(sources.filter((source) => source.startsWith('.') && !existsSync(join(FOLDER, source)))).toEqual(
      [],
    );
  });

  it('gives the daemon settings that it knows, and the folders that they name', () => {
    const { config, warnings } = loadConfig(services.wattledger.command, services.wattledger.environment);
    expect(warnings).toEqual([]);
    expect(mountsOf(services.wattledger)).toContainEqual(['/sys', config['host.sysfs'], 'ro']);
    expect(mountsOf(services.wattledger)).toContainEqual(['/proc', config['host.procfs'], 'ro']);
  });

  it('leads from the daemon through Prometheus to the dashboards', () => {
    const [{ static_configs }] = readYaml('prometheus.yaml').scrape_configs;
    expect(static_configs).toEqual([{ targets: [addressOf('wattledger')] }]);
    expect(readYaml('grafana/datasources.yaml').datasources[0].url).toBe(`http://${addressOf('prometheus')}`);
    const { path } = readYaml('grafana/dashboards.yaml').providers[0].options;
    expect(mountsOf(services.grafana)).toContainEqual(['../../grafana/dashboards', path, 'ro']);
  });
});

describeWith({ tools: ['promtool'] }, "the Compose file's Prometheus", () => {
  it('finds its configuration and the rules valid', () => {
    const root = tempTree();
    for (const [source, target] of mountsOf(services.prometheus).filter(([source]) => source.startsWith('.')))
      cpSync(join(FOLDER, source), join(root, target), { recursive: true });
    const args = ['check', 'config', join(root, 'etc/prometheus/prometheus.yml')];
    const { status, stdout, stderr } = spawnSync(findTool('promtool'), args, { encoding: 'utf8' });
    expect(status, stderr).toBe(0);
    expect(stdout).toMatch(/SUCCESS: [1-9]\d* rules found/);
  });
});
