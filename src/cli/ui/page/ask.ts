/** Throws an error whose message is fit to show. */
export async function ask<Content>(path: string, signal?: AbortSignal): Promise<Content> {
  const response = await fetch(`api/${path}`, { signal }).catch(() => {
    throw new Error('"streamroute ui" has ended, or cannot be reached.');
  });
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as Content;
}
