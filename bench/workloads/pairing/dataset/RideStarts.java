import java.util.function.Consumer;
import org.apache.kafka.clients.producer.ProducerRecord;

/** Only the START of every ride, so that all of them wait. The output is what RideEnds then brings. */
class RideStarts extends Rides {
  @Override
  boolean ends(int id) {
    return true;
  }

  @Override
  boolean closes(int id) {
    return false;
  }

  @Override
  public void load(String topic, int count, Consumer<ProducerRecord<byte[], byte[]>> send) {
    for (int id = 0; id < count; id++) send.accept(start(topic, ride(id)));
  }
}
