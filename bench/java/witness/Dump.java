import java.io.BufferedOutputStream;
import java.io.FileOutputStream;

/** Dump DATASET COUNT FILE: writes the input's values, one a line. */
public class Dump {
  public static void main(String[] args) throws Exception {
    Dataset dataset = Dataset.named(args[0]);
    int count = Integer.parseInt(args[1]);
    try (var file = new BufferedOutputStream(new FileOutputStream(args[2]), 1 << 20)) {
      for (int id = 0; id < count; id++) {
        file.write(dataset.input(id));
        file.write('\n');
      }
    }
  }
}
