import { createReadStream, createWriteStream, statSync } from 'node:fs';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { discard } from '../files.js';
import { hashFile } from '../hash.js';
import { CACHE_FORMAT, type LocalCache } from './local-cache.js';
import { asLookups, isResult, type Result, seal, unseal, withLookup } from './result.js';

export interface RemoteOptions {
  url: string;
  /** Sent as a bearer token. */
  token?: string;
  readOnly?: boolean;
  /** How long the server may stay silent. */
  timeoutSeconds?: number;
}

/** A cache on any server that takes GET and PUT. No fault of it fails a run: it warns once and is left alone. */
export class RemoteCache {
  private reading = true;
  private writing: boolean;

  constructor(
    private readonly options: RemoteOptions,
    private readonly local: LocalCache,
    private readonly warn: (message: string) => void,
  ) {
    this.writing = !options.readOnly;
  }

  async lookups(baseKey: string, signal: AbortSignal): Promise<string[][]> {
    return asLookups(await this.download(signal, () => this.record('lookups', baseKey, signal)));
  }

  async result(key: string, signal: AbortSignal): Promise<Result | undefined> {
    const result = await this.download(signal, () => this.record('results', key, signal));
    return isResult(result) ? result : undefined;
  }

  /** Brings a result's files into the local cache. Gives false if one is missing or damaged. */
  async fetchBlobs({ outputs }: Result, signal: AbortSignal): Promise<boolean> {
    const folder = this.local.makeScratchFolder();
    const complete = await this.download(signal, async () => {
      for (const { sha256 } of Object.values(outputs)) {
        if (hashFile(this.local.path('blobs', sha256)) === sha256) continue;
        const response = await this.request('GET', `blobs-${sha256}`, signal);
        if (!response) return false;
        const file = join(folder, sha256);
        await pipeline(response, createWriteStream(file));
        if (hashFile(file) !== sha256) {
          this.warn(`the remote cache holds a damaged file (blobs-${sha256}); it was not used`);
          return false;
        }
        this.local.adoptBlob(file, sha256);
      }
      return true;
    });
    discard(folder);
    return complete === true;
  }

  /** Files go first, so that nobody finds a result without them. */
  async store(baseKey: string, key: string, discovered: string[], result: Result, signal: AbortSignal): Promise<void> {
    if (!this.writing) return;
    const put = (kind: string, name: string, value: unknown) => {
      const body = Buffer.from(seal(name, value));
      return this.request('PUT', `${kind}-${name}`, signal, { stream: Readable.from([body]), size: body.length });
    };
    try {
      for (const { sha256 } of Object.values(result.outputs)) {
        const path = this.local.path('blobs', sha256);
        await this.request('PUT', `blobs-${sha256}`, signal, {
          size: statSync(path).size,
          stream: createReadStream(path),
        });
      }
      await put('results', key, result);
      if (discovered.length > 0)
        await put('lookups', baseKey, withLookup(await this.lookups(baseKey, signal), discovered));
    } catch (error) {
      if (signal.aborted || !this.writing) return;
      this.writing = false;
      this.warn(`cannot write to the remote cache (${this.describe(error)}); results stay local`);
    }
  }

  private async download<Value>(signal: AbortSignal, get: () => Promise<Value>): Promise<Value | undefined> {
    if (!this.reading) return undefined;
    try {
      return await get();
    } catch (error) {
      if (signal.aborted || !this.reading) return undefined;
      this.reading = this.writing = false;
      this.warn(`cannot read the remote cache (${this.describe(error)}); going on without it`);
      return undefined;
    }
  }

  private async record(kind: string, key: string, signal: AbortSignal): Promise<unknown> {
    const response = await this.request('GET', `${kind}-${key}`, signal);
    if (!response) return undefined;
    const value = unseal(key, await text(response));
    if (value === undefined) this.warn(`the remote cache holds a damaged record (${kind}-${key}); it was not used`);
    return value;
  }

  /** Names are flat, so that the server need not make folders. Redirects are not followed: the token stays put. */
  private request(method: 'GET' | 'PUT', name: string, signal: AbortSignal, body?: { stream: Readable; size: number }) {
    const { token, timeoutSeconds = 15 } = this.options;
    const url = new URL(this.options.url);
    url.pathname = `${url.pathname.replace(/\/$/, '')}/${CACHE_FORMAT}-${name}`;
    const headers = {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body && { 'content-length': body.size }),
    };
    return new Promise<IncomingMessage | undefined>((resolve, reject) => {
      const client = url.protocol === 'https:' ? https : http;
      const request = client.request(url, { method, headers, signal, agent: false, timeout: timeoutSeconds * 1000 });
      request.on('timeout', () => request.destroy(new Error(`no answer in ${timeoutSeconds} s`)));
      request.on('error', reject);
      request.on('response', (response) => {
        const status = response.statusCode ?? 0;
        if (method === 'GET' && status === 200) return resolve(response);
        response.on('error', () => {}).resume();
        if (method === 'GET' ? status === 404 : status >= 200 && status < 300) resolve(undefined);
        else reject(new Error(`HTTP status ${status}`));
      });
      if (body) pipeline(body.stream, request).catch(reject);
      else request.end();
    });
  }

  /** Names the host alone, since the rest of an address may hold credentials. */
  private describe(error: unknown): string {
    const { url, token } = this.options;
    const { code, message } = error as NodeJS.ErrnoException;
    const description = `${new URL(url).host}: ${code ?? message}`;
    return token ? description.replaceAll(token, '***') : description;
  }
}
