# yaml-language-server: $schema=../../schemas/test.json
tests:
  - name: one reading raises both alerts, and loses its phone number
    input:
      - value: { fridge: f-9, celsius: 10, battery: 5, owner: { shop: cafe, phone: 555-0100 } }
    counts:
      alerts-low-battery: 1
    expect:
      alerts-too-warm:
        - { key: f-9, value: { fridge: f-9, over: 2 } }
      readings-anonymous:
        - value: { fridge: f-9, celsius: 10, fahrenheit: 50, battery: 5, owner: { shop: cafe } }

  - name: the sample input
    input: [{ file: input.jsonl }]
    counts:
      alerts-too-warm: 2
      alerts-low-battery: 2
      readings-anonymous: 4
