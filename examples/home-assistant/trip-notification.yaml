blueprint:
  name: Breaker trip notification
  description: >-
    Runs an action once for each trip that breaker2mqtt reports, also if its event arrives twice.
    After Home Assistant was away, it catches up with each breaker's latest trip of the last day.
  domain: automation
  homeassistant:
    min_version: 2025.10.0
  input:
    memory:
      name: Memory
      description: >-
        A text helper for this automation alone, with a maximum length of 255 and no initial value.
        It remembers the last 36 trips.
      selector:
        entity:
          filter:
            domain: input_text
    base_topic:
      name: Base topic
      description: The gateway's mqtt.base_topic.
      default: breaker2mqtt
      selector:
        text:
    notify:
      name: Notification
      description: >-
        What to do. It can use the variables title and message, and trip, which is the whole event.
      default:
        - action: persistent_notification.create
          data:
            title: "{{ title }}"
            message: "{{ message }}"
      selector:
        action:

# One run at a time, so that each sees what the one before it remembered.
mode: queued
max: 1000

trigger_variables:
  base_topic: !input base_topic

triggers:
  - trigger: mqtt
    id: event
    topic: "{{ base_topic }}/+/event"
    qos: 1
  - trigger: mqtt
    id: last_trip
    topic: "{{ base_topic }}/+/last_trip"
    qos: 1

conditions:
  - condition: template
    value_template: >-
      {{ trigger.payload_json is defined and trigger.payload_json.get('event_type') == 'trip'
         and (trigger.id == 'event'
              or now() - as_datetime(trigger.payload_json.time) < timedelta(days=1)) }}

actions:
  - variables:
      memory: !input memory
      trip: "{{ trigger.payload_json }}"
      # The # keeps Home Assistant from reading a mark such as 123456 as a number.
      mark: "#{{ (trigger.payload_json.id | md5)[:6] }}"
  - condition: template
    value_template: "{{ mark not in states(memory) }}"
  - variables:
      title: "{{ trip.device }} tripped"
      message: >-
        {{ trip.description }}
        {%- if trip.breaker_time %}, at {{ trip.breaker_time | replace('T', ' ') }} by the breaker's clock{% endif %}.
        {%- if trip.recovered %} The gateway could not see the breaker then.{% endif %}
  - sequence: !input notify
  - action: input_text.set_value
    target:
      entity_id: !input memory
    data:
      value: >-
        {{ (mark ~ (states(memory) if states(memory).startswith('#') else ''))
           [:state_attr(memory, 'max') // 7 * 7] }}
