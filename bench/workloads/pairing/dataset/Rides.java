import java.nio.charset.StandardCharsets;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.header.Header;

/**
 * Made-up taxi rides, one for each id. Fifty start every second and take 5 to 35 minutes, so about 60,000 are under way.
 * Their events are JSON objects of 200 bytes with no key, in order of time. A ride's two are on different partitions.
 */
class Rides implements Dataset {
  private static final int BYTES = 200, PARTITIONS = 6, GAP_MS = 20;
  private static final long FIRST_START = 1_700_000_000_000L;

  /** The lowest ids come last, months after the rest, so that every timeout is due before the input ends. */
  private static final int CLOSING_RIDES = 500;
  private static final long CLOSING_START = FIRST_START + 200 * 86_400_000L;

  record Ride(int id, long start, int seconds, int metresPerSecond, int odometer, int startPartition, int endPartition) {
    long end() {
      return start + seconds * 1000L;
    }
  }

  boolean ends(int id) {
    return closes(id) || id % 100 != 0;
  }

  boolean closes(int id) {
    return id < CLOSING_RIDES;
  }

  Ride ride(int id) {
    var random = new SplittableRandom(id);
    int partition = random.nextInt(PARTITIONS);
    int other = (partition + random.nextInt(1, PARTITIONS)) % PARTITIONS;
    long start = (closes(id) ? CLOSING_START : FIRST_START) + (long) id * GAP_MS;
    return new Ride(
        id, start, random.nextInt(300, 2100), random.nextInt(3, 20), random.nextInt(300_000_000), partition, other);
  }

  @Override
  public void load(String topic, int count, Consumer<ProducerRecord<byte[], byte[]>> send) {
    var underWay = new PriorityQueue<>(Comparator.comparingLong(Ride::end));
    for (int turn = 0; turn < count; turn++) {
      Ride ride = ride((turn + CLOSING_RIDES) % count);
      while (!underWay.isEmpty() && underWay.peek().end() <= ride.start) send.accept(end(topic, underWay.poll()));
      send.accept(start(topic, ride));
      if (ends(ride.id)) underWay.add(ride);
    }
    while (!underWay.isEmpty()) send.accept(end(topic, underWay.poll()));
  }

  static ProducerRecord<byte[], byte[]> start(String topic, Ride ride) {
    return new ProducerRecord<>(topic, ride.startPartition, null, event(ride.id, "START", ride.start, ride.odometer));
  }

  static ProducerRecord<byte[], byte[]> end(String topic, Ride ride) {
    int odometer = ride.odometer + ride.seconds * ride.metresPerSecond;
    return new ProducerRecord<>(topic, ride.endPartition, null, event(ride.id, "END", ride.end(), odometer));
  }

  /** The ride's START. */
  @Override
  public byte[] input(int id) {
    Ride ride = ride(id);
    return event(id, "START", ride.start, ride.odometer);
  }

  @Override
  public int destination(int id, int outputs) {
    return ends(id) ? 0 : 1;
  }

  @Override
  public byte[] output(int id) {
    if (!ends(id)) return input(id);
    return ascii(opening(id).append(",\"metresPerSecond\":").append(ride(id).metresPerSecond).append('}'));
  }

  @Override
  public List<Header> headers(int id) {
    return List.of();
  }

  @Override
  public boolean ordered() {
    return false;
  }

  private static byte[] event(int id, String type, long time, int odometer) {
    var random = new SplittableRandom(time + id);
    StringBuilder json = opening(id)
        .append(",\"type\":\"").append(type)
        .append("\",\"time\":").append(time)
        .append(",\"taxiId\":").append(id % 150_000)
        .append(",\"lon\":-73.").append(random.nextInt(70_000, 100_000))
        .append(",\"lat\":40.").append(random.nextInt(50_000, 90_000))
        .append(",\"passengers\":").append(1 + id % 4)
        .append(",\"odometer\":").append(odometer)
        .append(",\"note\":\"");
    while (json.length() < BYTES - 2) json.append((char) random.nextInt('a', 'z' + 1));
    return ascii(json.append("\"}"));
  }

  private static StringBuilder opening(int id) {
    String rideId = new String(Dataset.key(id), StandardCharsets.US_ASCII);
    return new StringBuilder(BYTES).append("{\"rideId\":\"").append(rideId).append('"');
  }

  private static byte[] ascii(StringBuilder text) {
    return text.toString().getBytes(StandardCharsets.US_ASCII);
  }
}
