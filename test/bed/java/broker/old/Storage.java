import java.nio.file.Files;
import java.nio.file.Path;
import kafka.server.KafkaConfig;
import kafka.server.KafkaRaftServer;
import org.apache.kafka.common.utils.Time;
import org.apache.kafka.common.utils.Utils;
import scala.Option;

/** For Kafka 3.0 and 3.1, whose storage tool ends the JVM, and whose format is one small file. */
class Storage {
  static KafkaRaftServer open(String settings, String clusterId) throws Exception {
    var properties = Utils.loadProps(settings);
    Path data = Files.createDirectories(Path.of(properties.getProperty("log.dirs")));
    String identity = "version=1\nnode.id=%s\ncluster.id=%s\n".formatted(properties.getProperty("node.id"), clusterId);
    Files.writeString(data.resolve("meta.properties"), identity);
    return new KafkaRaftServer(KafkaConfig.fromProps(properties, false), Time.SYSTEM, Option.empty());
  }
}
