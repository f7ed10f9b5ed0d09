import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Load BOOTSTRAP DATASET COUNT TOPIC */
public class Load {
  public static void main(String[] args) throws Exception {
    Dataset dataset = Dataset.named(args[1]);
    int count = Integer.parseInt(args[2]);
    var failure = new AtomicReference<Exception>();
    Map<String, Object> settings = Map.of(
        "bootstrap.servers", args[0], "batch.size", 256 << 10, "linger.ms", 1000,
        "compression.type", System.getProperty("compression"));
    try (var producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer())) {
      dataset.load(args[3], count, record -> {
        if (failure.get() == null) producer.send(record, (sent, error) -> failure.compareAndSet(null, error));
      });
    }
    if (failure.get() != null) throw failure.get();
  }
}
