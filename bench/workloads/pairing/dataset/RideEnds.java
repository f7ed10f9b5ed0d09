import java.util.function.Consumer;
import org.apache.kafka.clients.producer.ProducerRecord;

/** The partners of RideStarts. */
class RideEnds extends RideStarts {
  @Override
  public void load(String topic, int count, Consumer<ProducerRecord<byte[], byte[]>> send) {
    for (int id = 0; id < count; id++) send.accept(end(topic, ride(id)));
  }
}
