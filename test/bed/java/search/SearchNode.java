import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;

/** SearchNode FOLDER: runs the Server on the class path from FOLDER/config/settings.yml, and prints "ready". */
public class SearchNode {
  public static void main(String[] args) {
    Path home = Path.of(args[0]);
    new Thread(() -> endWithParent(home)).start();
    try {
      Server.start(home, home.resolve("config/settings.yml"));
      System.out.println("ready");
    } catch (Throwable error) {
      error.printStackTrace();
      Runtime.getRuntime().halt(1);
    }
  }

  /** Standard input closes however the parent ends, so even a killed test run leaves no server and no data. */
  private static void endWithParent(Path home) {
    try {
      System.in.transferTo(OutputStream.nullOutputStream());
      try (var paths = Files.walk(home)) {
        paths.sorted(Comparator.reverseOrder()).forEach(path -> path.toFile().delete());
      }
    } catch (IOException error) {
      error.printStackTrace();
    } finally {
      Runtime.getRuntime().halt(0);
    }
  }
}
