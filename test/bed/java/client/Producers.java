import com.fasterxml.jackson.databind.JsonNode;
import java.util.*;
import java.util.concurrent.Future;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.TransactionState;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.Producer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Keeps one producer for each set of settings, and one for each transactional id. */
class Producers {
  private final Admin admin;
  private final Map<String, Object> common;
  private final Map<Map<String, String>, Producer<byte[], byte[]>> plain = new HashMap<>();
  private final Map<String, Producer<byte[], byte[]>> transactional = new HashMap<>();
  private final Set<String> open = new HashSet<>();

  Producers(Admin admin, Map<String, Object> common) {
    this.admin = admin;
    this.common = common;
  }

  synchronized void produce(String topic, JsonNode records, String transaction, Map<String, String> config) throws Exception {
    var producer = transaction == null ? plain.computeIfAbsent(config, this::create) : begin(transaction, config);
    List<Future<?>> sent = new ArrayList<>();
    for (JsonNode each : records) {
      Integer partition = each.has("partition") ? each.get("partition").asInt() : null;
      Long timestamp = each.has("timestamp") ? each.get("timestamp").asLong() : null;
      var record = new ProducerRecord<>(topic, partition, timestamp, each.get("key").binaryValue(), each.get("value").binaryValue());
      for (JsonNode header : each.get("headers")) record.headers().add(header.get(0).asText(), header.get(1).binaryValue());
      Future<?> result = producer.send(record);
      // A missing topic fails each send only after a long wait, so stop at the first.
      if (result.isDone()) result.get();
      sent.add(result);
    }
    producer.flush();
    for (Future<?> result : sent) result.get();
  }

  synchronized void end(String transaction, boolean commit) throws Exception {
    if (!open.remove(transaction)) throw new IllegalStateException(transaction + " has no open transaction");
    if (commit) transactional.get(transaction).commitTransaction();
    else transactional.get(transaction).abortTransaction();
    var complete = Set.of(TransactionState.COMPLETE_COMMIT, TransactionState.COMPLETE_ABORT);
    Wait.until("the markers of " + transaction, () ->
        complete.contains(admin.describeTransactions(List.of(transaction)).description(transaction).get().state()));
  }

  /** A producer would go on with a topic's old partitions for minutes. */
  synchronized void forgetMetadata() {
    plain.values().forEach(Producer::close);
    plain.clear();
  }

  private Producer<byte[], byte[]> begin(String transaction, Map<String, String> config) {
    var producer = transactional.computeIfAbsent(transaction, id -> {
      config.put("transactional.id", id);
      var created = create(config);
      created.initTransactions();
      return created;
    });
    if (open.add(transaction)) producer.beginTransaction();
    return producer;
  }

  private Producer<byte[], byte[]> create(Map<String, String> config) {
    Map<String, Object> settings = new HashMap<>(common);
    // The long linger lets one call's records share batches; each call ends with a flush.
    settings.putAll(Map.of("linger.ms", 200, "batch.size", 64 << 10, "max.request.size", 64 << 20, "buffer.memory", 128 << 20));
    settings.putAll(config);
    return new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
  }
}
