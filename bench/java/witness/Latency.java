import java.time.Duration;
import java.util.*;
import java.util.concurrent.locks.LockSupport;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/**
 * Latency BOOTSTRAP DATASET COUNT PER_SECOND INPUT_TOPIC OUTPUT_TOPIC...: writes the input at an even pace, reads the
 * output as it is committed, and prints the delays of the second half as JSON. A delay runs from when the record was
 * due, so a pause of the writer hides none.
 */
public class Latency {
  public static void main(String[] args) throws Exception {
    Dataset dataset = Dataset.named(args[1]);
    int count = Integer.parseInt(args[2]);
    long step = 1_000_000_000L / Long.parseLong(args[3]);
    long[] delays = new long[count];
    Map<String, Object> settings = Map.of(
        "bootstrap.servers", args[0], "isolation.level", "read_committed", "auto.offset.reset", "earliest",
        "max.poll.records", 10_000);
    try (var consumer = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      consumer.assign(List.of(args).subList(5, args.length).stream()
          .flatMap(topic -> consumer.partitionsFor(topic).stream())
          .map(info -> new TopicPartition(info.topic(), info.partition()))
          .toList());
      long start = System.nanoTime();
      var writer = new Thread(() -> write(args[0], args[4], dataset, count, start, step));
      writer.setDaemon(true);
      writer.start();
      for (int read = 0; read < count; ) {
        if (System.nanoTime() - start > count * step + 60e9) throw new IllegalStateException("Only " + read + " came.");
        var records = consumer.poll(Duration.ofMillis(200));
        long now = System.nanoTime();
        for (var record : records) delays[Dataset.id(record.key())] = now - start - Dataset.id(record.key()) * step;
        read += records.count();
      }
    }
    long[] measured = Arrays.stream(delays, count / 2, count).sorted().toArray();
    System.out.printf(
        Locale.ROOT, "{\"median\":%.1f,\"p99\":%.1f,\"most\":%.1f}%n",
        measured[measured.length / 2] / 1e6, measured[measured.length * 99 / 100] / 1e6, measured[measured.length - 1] / 1e6);
  }

  private static void write(String bootstrap, String topic, Dataset dataset, int count, long start, long step) {
    Map<String, Object> settings = Map.of("bootstrap.servers", bootstrap, "linger.ms", 5);
    try (var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer())) {
      dataset.load(topic, count, record -> {
        long dueAt = start + Dataset.id(record.key()) * step;
        // A millisecond's records go together, as waking for each would take a share of the machine.
        while (System.nanoTime() < dueAt) LockSupport.parkNanos(1_000_000);
        producer.send(record);
      });
    }
  }
}
