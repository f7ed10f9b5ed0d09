import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Pulse BOOTSTRAP INPUT OUTPUT PARTITIONS PER_SECOND: writes numbered records to every partition of INPUT at an even
 * pace, and reads them from the same partitions of OUTPUT. It answers each line of its standard input with JSON:
 * "gap" with the longest that any partition has been silent since the last, and "end" with the final counts.
 */
public class Pulse {
  private static final long DRAIN_NANOS = Duration.ofSeconds(60).toNanos();
  /** A repeat of the last records would come after them. */
  private static final long LINGER_MS = 2000;

  private final long[] heardAt;
  private final BitSet[] seen;
  private long longestGap;
  private long read;
  private long outOfOrder;
  private volatile int rounds;
  private volatile boolean writing = true;

  Pulse(int partitions) {
    heardAt = new long[partitions];
    Arrays.fill(heardAt, System.nanoTime());
    seen = new BitSet[partitions];
    Arrays.setAll(seen, partition -> new BitSet());
  }

  public static void main(String[] args) throws Exception {
    Thread.setDefaultUncaughtExceptionHandler((thread, error) -> {
      error.printStackTrace();
      Runtime.getRuntime().halt(1);
    });
    int partitions = Integer.parseInt(args[3]);
    var pulse = new Pulse(partitions);
    var writer = new Thread(() -> pulse.write(args[0], args[1], 1_000_000_000L * partitions / Long.parseLong(args[4])));
    writer.start();
    new Thread(() -> pulse.read(args[0], args[2])).start();

    var commands = new BufferedReader(new InputStreamReader(System.in));
    while ("gap".equals(commands.readLine())) System.out.println(pulse.takeGap());
    pulse.writing = false;
    writer.join();
    for (long start = System.nanoTime(); pulse.lost() > 0 && System.nanoTime() - start < DRAIN_NANOS; ) Thread.sleep(50);
    Thread.sleep(LINGER_MS);
    System.out.println(pulse.counts());
    Runtime.getRuntime().halt(0);
  }

  private void write(String bootstrap, String topic, long nanosPerRound) {
    Map<String, Object> settings = Map.of("bootstrap.servers", bootstrap, "linger.ms", 10);
    try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
      for (long dueAt = System.nanoTime(); writing; rounds++) {
        for (int at = 0; at < seen.length; at++) producer.send(new ProducerRecord<>(topic, at, null, "" + rounds));
        dueAt += nanosPerRound;
        LockSupport.parkNanos(dueAt - System.nanoTime());
      }
    }
  }

  private void read(String bootstrap, String topic) {
    Map<String, Object> settings = Map.of(
        "bootstrap.servers", bootstrap, "isolation.level", "read_committed", "auto.offset.reset", "earliest");
    try (var consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
      consumer.assign(IntStream.range(0, seen.length).mapToObj(at -> new TopicPartition(topic, at)).toList());
      while (true) {
        for (var record : consumer.poll(Duration.ofSeconds(1))) hear(record.partition(), Integer.parseInt(record.value()));
      }
    }
  }

  private synchronized void hear(int partition, int number) {
    long now = System.nanoTime();
    longestGap = Math.max(longestGap, now - heardAt[partition]);
    heardAt[partition] = now;
    if (number != seen[partition].length()) outOfOrder++;
    seen[partition].set(number);
    read++;
  }

  /** In milliseconds. A silence that still lasts counts too. */
  private synchronized long takeGap() {
    long gap = Math.max(longestGap, System.nanoTime() - Arrays.stream(heardAt).min().orElseThrow());
    longestGap = 0;
    return gap / 1_000_000;
  }

  private synchronized long distinct() {
    return Arrays.stream(seen).mapToLong(BitSet::cardinality).sum();
  }

  private long lost() {
    return (long) rounds * seen.length - distinct();
  }

  private synchronized String counts() {
    return "{\"sent\":%d,\"lost\":%d,\"repeated\":%d,\"outOfOrder\":%d}"
        .formatted((long) rounds * seen.length, lost(), read - distinct(), outOfOrder);
  }
}
