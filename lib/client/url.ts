import { ConfigError, show } from '../model/errors.ts';

export function parseUrl(where: string, text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url === undefined || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search) {
    throw new ConfigError(
      `${where} is ${show(text)}. Give a URL that starts with https:// or http://, with no query or password.`,
    );
  }
  return url;
}

export function isLoopback({ hostname }: URL): boolean {
  return /^(?:127(?:\.\d+){3}|\[::1\]|localhost|sqs\.[\w-]+\.localhost)$/.test(hostname);
}

/** The region that the URL of an API or a queue names, if it names one. */
export function regionOf({ hostname }: URL): string | undefined {
  return /(?:^sqs|\.execute-api)\.([a-z]+(?:-[a-z]+)+-\d+)\./.exec(hostname)?.[1];
}
