<?xml version="1.0" encoding="UTF-8"?>
<!--
  An MCPTT server for SIPp to play, at which ladder2 is on fire-ops and command, is joining ems and
  is leaving training. It may join hazmat, and nothing else. Each Call-ID is one run of this
  scenario, and a check that fails makes SIPp's exit code 1. It retransmits nothing: use TCP.
-->
<scenario name="MCPTT affiliation">
  <Global variables="is_published,is_confirmed,expects_refusal"/>

  <recv request="REGISTER" optional="true" next="register"/>

  <recv request="PUBLISH" optional="true" next="publish">
    <action>
      <ereg search_in="msg" assign_to="publication" regexp=".*"/>
      <ereg search_in="hdr" assign_to="is_settings" header="Event:" regexp="poc-settings"/>
    </action>
  </recv>

  <recv request="MESSAGE" optional="true" next="message"/>

  <recv request="SUBSCRIBE">
    <action>
      <ereg search_in="hdr" check_it="true" assign_to="_" header="Event:" regexp="^ *presence$"/>
      <ereg search_in="hdr" check_it="true" assign_to="_" header="Accept:" regexp="application/pidf.xml"/>
      <ereg search_in="body" check_it="true" assign_to="_" regexp="mcpttURI&gt;sip:ladder2@"/>
      <ereg search_in="hdr" check_it="true" assign_to="_,contact" header="Contact:" regexp="&lt;(sip:[^&gt;]+)&gt;"/>
      <ereg search_in="hdr" check_it="true" assign_to="subscriber" header="From:" regexp=".+"/>
      <ereg search_in="hdr" check_it="true" assign_to="via" header="Via:" regexp=".+"/>
      <ereg search_in="hdr" check_it="true" assign_to="sequence" header="CSeq:" regexp=".+"/>
    </action>
  </recv>
  <!-- The NOTIFY is sent, and answered, ahead of the 200. -->
  <send><![CDATA[
    NOTIFY [$contact] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:pf@mcx.example>;tag=[call_number]
    To:[$subscriber]
    Call-ID: [call_id]
    CSeq: 1 NOTIFY
    Contact: <sip:pf@[local_ip]:[local_port]>
    Event: presence
    Subscription-State: active;expires=600
    Content-Type: application/pidf+xml
    Content-Length: [len]

    <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:ladder2@mcx.example">
    <tuple id="urn:uuid:7c0e1f52-9d3b-4a68-8e21-5b4f6a9d0c37"><status>
    <m:affiliation group="sip:fire-ops@mcx.example" status="affiliated"/>
    <m:affiliation group="sip:command@mcx.example" status="affiliated"/>
    <m:affiliation group="sip:ems@mcx.example" status="affiliating"/>
    <m:affiliation group="sip:training@mcx.example" status="deaffiliating"/>
    </status></tuple></presence>
  ]]></send>
  <recv response="200"/>
  <!-- After a refusal the gateway unsubscribes. SIPp would abort if that came in the loop below. -->
  <send test="expects_refusal" next="answered"><![CDATA[
    SIP/2.0 200 OK
    Via:[$via]
    From:[$subscriber]
    To: <sip:pf@mcx.example>;tag=[call_number]
    Call-ID: [call_id]
    CSeq:[$sequence]
    Contact: <sip:pf@[local_ip]:[local_port]>
    Expires: 600
    Content-Length: 0
  ]]></send>

  <!-- Until the run of the PUBLISH has accepted it. -->
  <label id="wait"/>
  <nop test="is_published" next="confirm"/>
  <pause milliseconds="20" next="wait"/>

  <label id="confirm"/>
  <send><![CDATA[
    NOTIFY [$contact] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:pf@mcx.example>;tag=[call_number]
    To:[$subscriber]
    Call-ID: [call_id]
    CSeq: 2 NOTIFY
    Contact: <sip:pf@[local_ip]:[local_port]>
    Event: presence
    Subscription-State: active;expires=600
    Content-Type: application/pidf+xml
    Content-Length: [len]

    <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:ladder2@mcx.example">
    <tuple id="urn:uuid:7c0e1f52-9d3b-4a68-8e21-5b4f6a9d0c37"><status>
    <m:affiliation group="sip:fire-ops@mcx.example" status="affiliated"/>
    <m:affiliation group="sip:command@mcx.example" status="affiliated"/>
    <m:affiliation group="sip:ems@mcx.example" status="affiliating"/>
    <m:affiliation group="sip:hazmat@mcx.example" status="affiliating"/>
    </status></tuple></presence>
  ]]></send>
  <recv response="200">
    <action>
      <ereg search_in="msg" assign_to="is_confirmed" regexp="200"/>
    </action>
  </recv>
  <send><![CDATA[
    NOTIFY [$contact] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:pf@mcx.example>;tag=[call_number]
    To:[$subscriber]
    Call-ID: [call_id]
    CSeq: 3 NOTIFY
    Contact: <sip:pf@[local_ip]:[local_port]>
    Event: presence
    Subscription-State: active;expires=600
    Content-Type: application/pidf+xml
    Content-Length: [len]

    <presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:ladder2@mcx.example">
    <tuple id="urn:uuid:7c0e1f52-9d3b-4a68-8e21-5b4f6a9d0c37"><status>
    <m:affiliation group="sip:fire-ops@mcx.example" status="affiliated"/>
    <m:affiliation group="sip:command@mcx.example" status="affiliated"/>
    <m:affiliation group="sip:ems@mcx.example" status="affiliating"/>
    <m:affiliation group="sip:hazmat@mcx.example" status="affiliated"/>
    </status></tuple></presence>
  ]]></send>
  <!--
    The gateway may end the subscription before it answers. SIPp aborts on whatever arrives while
    it is about to send, so it waits for both.
  -->
  <recv response="200" optional="true" next="answered"/>
  <recv request="SUBSCRIBE">
    <action>
      <ereg search_in="hdr" check_it="true" assign_to="via" header="Via:" regexp=".+"/>
      <ereg search_in="hdr" check_it="true" assign_to="sequence" header="CSeq:" regexp=".+"/>
    </action>
  </recv>
  <recv response="200"/>
  <send next="end"><![CDATA[
    SIP/2.0 200 OK
    Via:[$via]
    From:[$subscriber]
    To: <sip:pf@mcx.example>;tag=[call_number]
    Call-ID: [call_id]
    CSeq:[$sequence]
    Expires: 0
    Content-Length: 0
  ]]></send>

  <label id="answered"/>
  <recv request="SUBSCRIBE"/>
  <send next="end"><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:]
    [last_Call-ID:]
    [last_CSeq:]
    Expires: 0
    Content-Length: 0
  ]]></send>

  <label id="publish"/>
  <nop test="is_settings" next="register"/>
  <nop>
    <action>
      <ereg search_in="var" variable="publication" check_it="true" assign_to="_" regexp="Event: presence"/>
      <ereg search_in="var" variable="publication" check_it="true" assign_to="_" regexp="Expires: 4294967295"/>
      <ereg search_in="var" variable="publication" check_it="true" assign_to="_" regexp="mcpttURI&gt;sip:ladder2@"/>
      <ereg search_in="var" variable="publication" check_it="true" assign_to="_" regexp="tuple id=.urn:uuid:7c0e1f52-9d3b-4a68-8e21-5b4f6a9d0c37"/>
      <ereg search_in="var" variable="publication" check_it="true" assign_to="_" regexp="group=.sip:fire-ops@"/>
      <ereg search_in="var" variable="publication" check_it="true" assign_to="_" regexp="group=.sip:command@"/>
      <ereg search_in="var" variable="publication" check_it="true" assign_to="_" regexp="group=.sip:ems@"/>
      <ereg search_in="var" variable="publication" check_it_inverse="true" assign_to="_" regexp="sip:training@|status="/>
      <ereg search_in="var" variable="publication" check_it="true" assign_to="_" regexp="p-id[^&gt;]*&gt;[^&lt;]+&lt;"/>
      <ereg search_in="var" variable="publication" assign_to="is_allowed" regexp="group=.sip:hazmat@"/>
    </action>
  </nop>
  <nop test="is_allowed" next="accept"/>
  <send next="end"><![CDATA[
    SIP/2.0 403 Forbidden
    [last_Via:]
    [last_From:]
    [last_To:];tag=[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Warning: 399 pf.mcx.example "102 too many groups"
    Content-Length: 0
  ]]></send>
  <label id="accept"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    SIP-ETag: first
    Expires: 4294967295
    Content-Length: 0
  ]]></send>
  <nop next="end">
    <action>
      <ereg search_in="var" variable="is_allowed" assign_to="is_published" regexp="hazmat"/>
    </action>
  </nop>

  <label id="message"/>
  <nop test="is_confirmed" next="deliver"/>
  <send next="end"><![CDATA[
    SIP/2.0 403 Forbidden
    [last_Via:]
    [last_From:]
    [last_To:];tag=[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Warning: 399 pf.mcx.example "120 no affiliation"
    Content-Length: 0
  ]]></send>
  <label id="deliver"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0
  ]]></send>
  <send><![CDATA[
    MESSAGE sip:desk1@ims.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:pf@mcx.example>;tag=[call_number]
    To: <sip:desk1@ims.example>
    Call-ID: outcome///[call_id]
    CSeq: 1 MESSAGE
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-calling-user-id type="Normal"><mcpttURI>sip:ladder2@mcx.example</mcpttURI></mcptt-calling-user-id>
    <mcptt-calling-group-id type="Normal"><mcpttURI>sip:hazmat@mcx.example</mcpttURI></mcptt-calling-group-id>
    <anyExt><response-type>remotely-initiated-group-call-response</response-type>
    <remotely-initiated-call-outcome>success</remotely-initiated-call-outcome></anyExt>
    </mcptt-Params></mcpttinfo>
  ]]></send>
  <recv response="200" next="end"/>

  <!-- This grants the desk's settings too. -->
  <label id="register"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[call_number]
    [last_Call-ID:]
    [last_CSeq:]
    Expires: 3600
    Content-Length: 0
  ]]></send>

  <label id="end"/>
  <nop/>
</scenario>
