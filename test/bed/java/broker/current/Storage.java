import kafka.server.KafkaConfig;
import kafka.server.KafkaRaftServer;
import kafka.tools.StorageTool;
import org.apache.kafka.common.utils.Time;
import org.apache.kafka.common.utils.Utils;

/** For Kafka 3.9 and later. */
class Storage {
  /** Formats the node's folder if it is new, and gives a server on it. */
  static KafkaRaftServer open(String settings, String clusterId) throws Exception {
    StorageTool.execute(new String[] {"format", "--ignore-formatted", "-t", clusterId, "-c", settings}, System.err);
    return new KafkaRaftServer(KafkaConfig.fromProps(Utils.loadProps(settings), false), Time.SYSTEM);
  }
}
