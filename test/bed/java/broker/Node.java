import java.io.File;
import java.io.IOException;
import java.io.OutputStream;
import org.apache.kafka.common.utils.Utils;

/** Node FOLDER CLUSTER_ID: formats and runs a Kafka node in one JVM, and prints "ready" once it serves clients. */
public class Node {
  public static void main(String[] args) {
    File folder = new File(args[0]);
    String settings = new File(folder, "server.properties").getPath();
    new Thread(() -> endWithParent(folder)).start();
    try {
      var server = Storage.open(settings, args[1]);
      server.startup();
      Runtime.getRuntime().addShutdownHook(new Thread(server::shutdown));
      System.out.println("ready");
    } catch (Throwable error) {
      error.printStackTrace();
      Runtime.getRuntime().halt(1);
    }
  }

  /** Standard input closes however the parent ends, so even a killed test run leaves no broker and no data. */
  private static void endWithParent(File folder) {
    try {
      System.in.transferTo(OutputStream.nullOutputStream());
      Utils.delete(folder);
    } catch (IOException error) {
      error.printStackTrace();
    } finally {
      Runtime.getRuntime().halt(0);
    }
  }
}
