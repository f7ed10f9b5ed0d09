import java.time.Duration;
import java.util.*;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.utils.Utils;

/** Check BOOTSTRAP DATASET COUNT OUTPUT_TOPIC...: reads all committed output, and prints its faults as JSON. */
public class Check {
  private static final int INPUT_PARTITIONS = 6;

  /** Order holds from one input partition to one output partition. */
  private record Lane(String topic, int partition, int inputPartition) {}

  private final Dataset dataset;
  private final int count;
  private final List<String> topics;
  private final BitSet seen = new BitSet();
  private final Map<Lane, Integer> lastIds = new HashMap<>();
  private long repeated, misrouted, altered, reordered;

  Check(Dataset dataset, int count, List<String> topics) {
    this.dataset = dataset;
    this.count = count;
    this.topics = topics;
  }

  public static void main(String[] args) throws Exception {
    var check = new Check(Dataset.named(args[1]), Integer.parseInt(args[2]), List.of(args).subList(3, args.length));
    check.readAll(args[0]);
    System.out.printf(
        Locale.ROOT, "{\"missing\":%d,\"repeated\":%d,\"misrouted\":%d,\"altered\":%d,\"reordered\":%d}%n",
        check.count - check.seen.cardinality(), check.repeated, check.misrouted, check.altered, check.reordered);
  }

  private void readAll(String bootstrap) {
    Map<String, Object> settings = Map.of(
        "bootstrap.servers", bootstrap, "isolation.level", "read_committed", "auto.offset.reset", "earliest",
        "max.poll.records", 10_000, "receive.buffer.bytes", -1);
    try (var consumer = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      var partitions = topics.stream()
          .flatMap(topic -> consumer.partitionsFor(topic).stream())
          .map(info -> new TopicPartition(info.topic(), info.partition()))
          .toList();
      consumer.assign(partitions);
      var ends = consumer.endOffsets(partitions);
      long lastArrival = System.nanoTime();
      while (partitions.stream().anyMatch(at -> consumer.position(at) < ends.get(at))) {
        var records = consumer.poll(Duration.ofMillis(200));
        if (!records.isEmpty()) lastArrival = System.nanoTime();
        if (System.nanoTime() - lastArrival > 60e9) throw new IllegalStateException("No record came for 60 s.");
        records.forEach(this::judge);
      }
    }
  }

  private void judge(ConsumerRecord<byte[], byte[]> record) {
    int id = Dataset.id(record.key());
    if (id < 0 || id >= count) {
      altered++;
      return;
    }
    if (seen.get(id)) repeated++;
    seen.set(id);
    if (!record.topic().equals(topics.get(dataset.destination(id, topics.size())))) misrouted++;
    boolean intact = Arrays.equals(record.key(), Dataset.key(id))
        && Arrays.equals(record.value(), dataset.output(id))
        && List.of(record.headers().toArray()).equals(dataset.headers(id));
    if (!intact) altered++;
    int inputPartition = Utils.toPositive(Utils.murmur2(record.key())) % INPUT_PARTITIONS;
    Integer last = lastIds.put(new Lane(record.topic(), record.partition(), inputPartition), id);
    if (dataset.ordered() && last != null && last > id) reordered++;
  }
}
