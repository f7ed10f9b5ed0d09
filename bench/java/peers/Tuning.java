import java.util.Properties;

/** Client settings both peers share. */
final class Tuning {
  static final int COMMIT_MS = Integer.getInteger("commit.ms");

  static Properties producer() {
    return of(
        "acks", "all",
        "compression.type", System.getProperty("compression"),
        "batch.size", "524288",
        "linger.ms", "" + COMMIT_MS / 10,
        "retry.backoff.ms", "10", // or a transaction that follows another at once may wait 100 ms
        "buffer.memory", "67108864",
        "max.request.size", "8388608",
        "send.buffer.bytes", "-1", // the kernel tunes it
        "transaction.timeout.ms", "60000"); // Flink's default of 1 h is over the broker's limit of 15 min
  }

  static Properties consumer() {
    return of(
        "isolation.level", "read_committed",
        "auto.offset.reset", "earliest",
        "max.poll.records", "10000",
        "max.partition.fetch.bytes", "4194304",
        "fetch.max.bytes", "33554432",
        "receive.buffer.bytes", "-1");
  }

  static Properties of(String... pairs) {
    Properties p = new Properties();
    for (int i = 0; i < pairs.length; i += 2) p.put(pairs[i], pairs[i + 1]);
    return p;
  }
}
