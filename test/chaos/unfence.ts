import { ApiKey, type RequestHook } from '../bed/proxy.ts';

const NO_MEMBER = Buffer.from([0xff, 0xff, 0xff, 0xff, 1, 0]);

/** Switches fencing off, as a broker does not check a commit that names no generation and no member. */
export const unfence: RequestHook = (request) => {
  if (request.apiKey !== ApiKey.TxnOffsetCommit) return;
  const { frame } = request;
  // Each name here is short, so its length takes one byte, which counts itself.
  const afterName = (at: number) => at + Math.max(frame[at]!, 1);
  const body = 14 + frame.readInt16BE(12) + 1;
  const generation = afterName(afterName(body)) + 8 + 2;
  const topics = afterName(afterName(generation + 4));
  request.frame = Buffer.concat([frame.subarray(0, generation), NO_MEMBER, frame.subarray(topics)]);
  request.frame.writeInt32BE(request.frame.length - 4);
};
