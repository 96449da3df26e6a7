// An SPI master (mode 0) with a four-byte transmit queue and a programmable clock divider.
module spi (
    input  wire       clk,
    input  wire       rst,
    input  wire [7:0] divider,
    input  wire       write,
    input  wire [7:0] tx_data,
    output wire       full,
    output reg        rx_valid,
    output reg  [7:0] rx_data,
    output reg        sclk,
    output wire       mosi,
    input  wire       miso,
    output wire       select_n
);
  reg [7:0] queue[0:3];
  reg [2:0] head, tail;
  reg [7:0] ticks, shifter;
  reg [3:0] bits_left;
  reg       sampled;

  wire busy = bits_left != 4'd0;
  assign full     = (head ^ tail) == 3'b100;
  assign mosi     = shifter[7];
  assign select_n = !busy;

  always @(posedge clk) begin
    rx_valid <= 1'b0;
    if (write && !full) begin
      queue[tail[1:0]] <= tx_data;
      tail <= tail + 3'd1;
    end
    if (!busy) begin
      ticks <= divider;
      if (head != tail) begin
        shifter   <= queue[head[1:0]];
        head      <= head + 3'd1;
        bits_left <= 4'd8;
      end
    end else if (ticks != 8'd0) ticks <= ticks - 8'd1;
    else begin
      ticks <= divider;
      sclk  <= !sclk;
      if (!sclk) sampled <= miso;
      else begin
        shifter   <= {shifter[6:0], sampled};
        bits_left <= bits_left - 4'd1;
        if (bits_left == 4'd1) begin
          rx_data  <= {shifter[6:0], sampled};
          rx_valid <= 1'b1;
        end
      end
    end
    if (rst) {head, tail, bits_left, sclk, rx_valid} <= 12'd0;
  end
endmodule
