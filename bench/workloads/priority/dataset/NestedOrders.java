/** Orders of 2,048 bytes, four levels deep, with about 130 values. The priority comes after the order's lines. */
class NestedOrders extends PriorityEvents {
  @Override
  public byte[] input(int id) {
    long random = Dataset.scramble(id);
    StringBuilder json = new StringBuilder(2048)
        .append("{\"id\":").append(id)
        .append(",\"ts\":").append(1_700_000_000_000L + id)
        .append(",\"customer\":{\"id\":").append(random >>> 44)
        .append(",\"email\":\"user").append(random >>> 44).append("@example.com\",\"member\":").append((random & 4) == 0)
        .append(",\"address\":{\"street\":\"").append(random >>> 54).append(" Harbour Road\",\"city\":\"Springfield\"")
        .append(",\"region\":\"").append(REGIONS[(int) (random & 3)]).append("\"}},\"lines\":[");
    for (int line = 0; line < 11; line++) {
      random = Dataset.scramble(random);
      json.append(line == 0 ? "{" : ",{")
          .append("\"sku\":\"SKU-").append(random >>> 44)
          .append("\",\"quantity\":").append(1 + (random & 7))
          .append(",\"price\":{\"amount\":").append((random >>> 8) % 500).append(".99,\"currency\":\"EUR\"}")
          .append(",\"tags\":[\"stocked\",\"boxed\"],\"size\":[").append(random >>> 58).append(",20,5],\"gift\":")
          .append((random & 8) == 0).append(",\"note\":null}");
    }
    json.append("],\"shipment\":{\"carrier\":\"post\",\"service\":{\"tracked\":true,\"priority\":\"").append(priority(id))
        .append("\"}},\"remark\":\"");
    return Dataset.padded(json, 2048, random);
  }
}
